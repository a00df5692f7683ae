"""Putting a model for HiGHS together from named blocks of variables and rows, and writing it to a file."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csc_array

from pipeline.tools.compiled import Array
from pipeline.tools.highs import Model

Entries = tuple[Array, Array, Any]  # rows within a block, their variables, and one coefficient or one for each


class ModelBuilder:
    """A model whose variables all lie between 0 and 1."""

    def __init__(self) -> None:
        self.variable_count = 0
        self._row_count = 0
        self._variable_blocks: list[tuple[str, int]] = []
        self._row_blocks: list[tuple[str, int]] = []
        self._is_integer: list[Array] = []
        self._entries: list[Entries] = []
        self._ranges: list[tuple[Array, Array]] = []

    def add_variables(self, name: str, count: int, *, is_integer: bool = False) -> Array:
        """Add a block of variables, and return their numbers."""
        self._variable_blocks.append((name, count))
        self._is_integer.append(np.full(count, is_integer))
        self.variable_count += count
        return np.arange(self.variable_count - count, self.variable_count)

    def add_rows(
        self, name: str, count: int, entries: Iterable[Entries], *, lower: Any = -np.inf, upper: Any = np.inf
    ) -> None:
        """Add a block of rows, each of the form lower ≤ the sum of its entries ≤ upper."""
        for row, variable, coefficient in entries:
            self._entries.append((self._row_count + row, variable, np.zeros(len(row)) + coefficient))
        self._ranges.append((np.zeros(count) + lower, np.zeros(count) + upper))
        self._row_blocks.append((name, count))
        self._row_count += count

    def model(self, value: Array) -> Model:
        """The model that maximises these values of the first variables. The others are worth nothing."""
        row, variable, coefficient = map(np.concatenate, zip(*self._entries, strict=True))
        lower, upper = map(np.concatenate, zip(*self._ranges, strict=True))
        matrix = coo_array((coefficient, (row, variable)), (self._row_count, self.variable_count)).tocsc()
        matrix.eliminate_zeros()
        zeros = np.zeros(self.variable_count)
        value = np.append(value, zeros[len(value) :])
        return Model(value, matrix, lower, upper, zeros, zeros + 1, np.concatenate(self._is_integer))

    def names(self) -> tuple[list[str], list[str]]:
        """Those of the variables and of the rows: the name of the block, and a number."""
        return _numbered(self._variable_blocks), _numbered(self._row_blocks)


def _numbered(blocks: Iterable[tuple[str, int]]) -> list[str]:
    return [f"{name}_{number}" for name, count in blocks for number in range(count)]


def write_model(model: Model, offset: float, variables: Sequence[str], rows: Sequence[str], path: Path) -> None:
    """Write a model as MPS or LP, by the path's ending. `offset` is the constant term of its objective."""
    import highspy  # only now, because it cannot share a process with the copy of HiGHS in OR-Tools

    matrix = csc_array(model.matrix)
    lp = highspy.HighsLp()
    lp.model_name_ = "downlinks"
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.sense_ = highspy.ObjSense.kMaximize
    lp.offset_ = offset
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = model.value, model.lower, model.upper
    lp.row_lower_, lp.row_upper_ = model.row_lower, model.row_upper
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    lp.integrality_ = [highspy.HighsVarType(int(is_integer)) for is_integer in model.is_integer]
    lp.col_names_, lp.row_names_ = list(variables), list(rows)

    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("small_matrix_value", 1e-12)  # the least that it allows; smaller entries are dropped
    if highspy.HighsStatus.kError in (highs.passModel(lp), highs.writeModel(str(path))):
        raise OSError(f"HiGHS could not write {path}")
