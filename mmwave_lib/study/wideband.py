"""The channel of the wideband study: 8 x 8 panels at both ends, and 32 subcarriers."""

import numpy as np

from mmwave_lib.model.arrays import Complexes
from mmwave_lib.model.channel import Paths, random_paths
from mmwave_lib.schemes.sweep import CHANNEL
from mmwave_lib.study._scenario import response


def random_wideband_paths(rng: np.random.Generator, n_paths: int) -> Paths:
    """The paper's paths, with elevations uniform in ±30° and delays uniform up to 500 ns."""
    flat = random_paths(rng, n_paths)
    arriving, leaving = rng.uniform(-np.pi / 6, np.pi / 6, (2, n_paths))
    delays = rng.uniform(0, 500e-9, n_paths)
    return Paths(flat.aoa, flat.aod, flat.gains, aoa_elevation=arriving, aod_elevation=leaving, delays=delays)


def rebuild(found: Paths | list[Paths]) -> Complexes:
    """The whole channel, from one list of paths or from a list for each subcarrier."""
    return response(found, CHANNEL)
