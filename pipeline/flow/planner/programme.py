"""Linear programmes, written a block at a time, and HiGHS's simplex method for solving one again and again."""

import copy
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from pipeline.tools.compiled import Array
from pipeline.tools.highs import Model

_COLUMN_WISE, _MAXIMISE = 1, -1  # HiGHS's codes


class Programme:
    """A programme to maximise. Each method takes arrays, or a number that stands for all of its block."""

    def __init__(self) -> None:
        self.column_count = 0
        self.row_count = 0
        self._columns: list[Array] = [np.zeros((4, 0))]
        self._rows: list[Array] = [np.zeros((2, 0))]
        self._entries: list[Array] = [np.zeros((3, 0))]

    def columns(
        self, count: int, upper: ArrayLike, value: ArrayLike = 0.0, lower: ArrayLike = 0.0, integer: ArrayLike = False
    ) -> Array:
        """Add variables, and return their numbers."""
        self._columns.append(_block(count, value, lower, upper, integer))
        self.column_count += count
        return np.arange(self.column_count - count, self.column_count)

    def rows(self, count: int, upper: ArrayLike = 0.0, lower: ArrayLike = -np.inf) -> Array:
        """Add constraints, and return their numbers."""
        self._rows.append(_block(count, lower, upper))
        self.row_count += count
        return np.arange(self.row_count - count, self.row_count)

    def put(self, rows: Array, columns: Array, coefficients: ArrayLike = 1.0) -> None:
        """Add coefficients to the matrix. A row or a column of −1 stands for none."""
        block = np.array(np.broadcast_arrays(rows, columns, coefficients), float).reshape(3, -1)
        self._entries.append(block[:, (block[0] >= 0) & (block[1] >= 0) & (block[2] != 0)])

    def copy(self) -> "Programme":
        """A programme that begins as this one, and can grow without changing it."""
        self._columns, self._rows, self._entries = ([np.hstack(b)] for b in (self._columns, self._rows, self._entries))
        twin = copy.copy(self)
        twin._columns, twin._rows, twin._entries = [*self._columns], [*self._rows], [*self._entries]
        return twin

    def model(self) -> Model:
        """The programme as HiGHS takes it."""
        value, lower, upper, integer = np.hstack(self._columns)
        row_lower, row_upper = np.hstack(self._rows)
        rows, columns, coefficients = np.hstack(self._entries)
        places = (rows.astype(np.int32), columns.astype(np.int32))
        matrix = csc_array((coefficients, places), shape=(self.row_count, self.column_count))
        return Model(value, matrix, row_lower, row_upper, lower, upper, integer > 0)


def _block(count: int, *parts: ArrayLike) -> Array:
    block = np.empty((len(parts), count))
    for row, part in zip(block, parts, strict=True):
        row[:] = part
    return block


def dual_bound(model: Model, prices: Array) -> float:
    """Weak duality: no solution is worth more than this, for any prices of the rows that are ≥ 0 on inequalities."""
    reduced = model.value - model.matrix.T @ prices
    return float(prices @ model.row_upper + np.maximum(reduced * model.lower, reduced * model.upper).sum())


class Simplex:
    """The linear relaxation of a model. After a change, it goes on from its last basis, which is much faster."""

    def __init__(self, model: Model, basis: Any = None, seconds: float = np.inf) -> None:
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("time_limit", seconds)  # for all its solutions together
        matrix = csc_array(model.matrix)
        rows, columns = matrix.shape
        self._highs.passModel(
            *(columns, rows, matrix.nnz, _COLUMN_WISE, _MAXIMISE, 0.0),
            *(model.value, model.lower, model.upper, model.row_lower, model.row_upper),
            *(matrix.indptr, matrix.indices, matrix.data, np.zeros(columns, np.int32)),
        )
        if basis is not None:
            self._highs.setBasis(basis)

    def solve(self) -> Array | None:
        """The best solution, or None if there is none or the time is over."""
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return np.array(self._highs.getSolution().col_value)

    @property
    def objective(self) -> float:
        """The value of the last solution."""
        return self._highs.getObjectiveValue()

    @property
    def prices(self) -> Array:
        """The dual price of each row: what one more unit of its limit would be worth."""
        return np.array(self._highs.getSolution().row_dual)

    @property
    def basis(self) -> Any:
        """A start for another programme of the same shape."""
        return self._highs.getBasis()

    def limit(self, columns: Array, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the bounds of some variables."""
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), *_block(len(columns), lower, upper))

    def require(self, row: int, lower: float) -> None:
        """Give a row a lower limit, and no upper one."""
        self._highs.changeRowBounds(row, lower, np.inf)

    def aim(self, value: Array) -> None:
        """Change the objective."""
        self._highs.changeColsCost(len(value), np.arange(len(value), dtype=np.int32), value)
