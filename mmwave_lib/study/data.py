"""What ships with the library: notebooks, and outside data whose sources are in `mmwave_lib/data/README.md`."""

import csv
from functools import lru_cache
from pathlib import Path

import numpy as np

from mmwave_lib.model.channel import Paths

_LIBRARY = Path(__file__).parents[1]
DATA = _LIBRARY / "data"
HELD_OUT_LINKS = DATA / "held_out_city_links.npz"
_IN_A_WHEEL, _IN_A_CHECKOUT = _LIBRARY / "notebooks", _LIBRARY.parent / "notebooks"
NOTEBOOK_FOLDER = _IN_A_WHEEL if _IN_A_WHEEL.is_dir() else _IN_A_CHECKOUT


def published_points(panel: str) -> dict[tuple[str, int], dict[float, float]]:
    """NMSE in dB read off the paper's "fig1a" or "fig2": {(scheme, RF chains): {SNR: NMSE}}."""
    curves: dict[tuple[str, int], dict[float, float]] = {}
    with (DATA / "published_curves.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            if row["figure"] == panel:
                curves.setdefault((row["scheme"], int(row["n_rf"])), {})[float(row["snr_db"])] = float(row["nmse_db"])
    return curves


@lru_cache(maxsize=2)
def city_links(file: Path = DATA / "city_links.npz") -> tuple[Paths, ...]:
    """The rays of each traced link, scaled so that its 64 x 64 channel has unit mean power."""
    links = []
    with np.load(file) as stored:
        for aoa, aod, gains in zip(stored["aoa"], stored["aod"], stored["gain"], strict=True):
            present = gains != 0  # the file pads every link to the same number of rays
            rays = Paths(aoa[present], aod[present], gains[present])
            power = np.mean(np.abs(rays.channel(64, 64)) ** 2)
            links.append(Paths(rays.aoa, rays.aod, rays.gains / np.sqrt(power)))
    return tuple(links)
