"""The outline of the land, as rings of (longitude, latitude) in degrees."""

from functools import cache

import numpy as np
import pandas as pd

from pipeline.tools.compiled import Array
from pipeline.tools.resources import DATA


@cache
def land() -> list[Array]:
    """The coasts, for a map from 180° W to 180° E."""
    points = pd.read_csv(DATA / "maps" / "land.csv")
    return wrapped([ring.to_numpy()[:, 1:] for _, ring in points.groupby("ring")])


def wrapped(rings: list[Array]) -> list[Array]:
    """Each ring wherever it shows on the map: one that crosses the date line shows at both edges."""
    copies = (ring + np.array([shift, 0]) for ring in rings for shift in (-360, 0, 360))
    return [ring for ring in copies if ring[:, 0].min() < 180 and ring[:, 0].max() > -180]
