"""The names and units in which a path's coordinates are shown."""

from typing import NamedTuple

import numpy as np


class Quantity(NamedTuple):
    """How an attribute of `Paths` is shown to people."""

    stem: str  # of its standard error's name, and of its columns in a file
    label: str
    unit: str
    factor: float  # from radians or seconds
    coordinate: int  # among a path's five


QUANTITIES = {
    "aoa": Quantity("aoa", "AoA", "deg", 180 / np.pi, 0),
    "aod": Quantity("aod", "AoD", "deg", 180 / np.pi, 2),
    "aoa_elevation": Quantity("aoa_elevation", "AoA elev", "deg", 180 / np.pi, 1),
    "aod_elevation": Quantity("aod_elevation", "AoD elev", "deg", 180 / np.pi, 3),
    "delays": Quantity("delay", "delay", "ns", 1e9, 4),
}
