"""A clustered channel: a narrowband simplification of 3GPP TR 38.901, section 7.5."""

import numpy as np

from mmwave_lib.model.channel import Paths
from mmwave_lib.model.checks import positive_number, whole_number

RAYS = 20  # in each cluster, as in the standard
_SHADOWING_DB = 3.0


def clustered_paths(rng: np.random.Generator, n_clusters: int, spread_deg: tuple[float, float] = (2, 5)) -> Paths:
    """Clusters of 20 equally strong rays with random phases. The total power of all the rays is 1.

    Each cluster has a random delay. Its power decays exponentially with that delay, and is multiplied by a log-normal
    shadowing factor. Its central angle is uniform in ±60° at each end. The angles of its rays follow a Laplace
    distribution about that centre, whose standard deviations at the BS and at the MS are `spread_deg`.

    Unlike the standard, this model has no elevation, polarisation or element pattern, and it draws the angular offsets
    of the rays at random in place of taking them from a table.
    """
    n_clusters = whole_number("n_clusters", n_clusters, 1)
    if np.shape(spread_deg) != (2,):
        raise ValueError(f"spread_deg={spread_deg!r}: give two angular spreads, one for the BS and one for the MS")
    spreads = [positive_number("spread_deg", spread, or_zero=True) for spread in spread_deg]
    powers = np.exp(-rng.exponential(size=n_clusters)) * 10 ** (rng.normal(0, _SHADOWING_DB, n_clusters) / 10)
    centres = rng.uniform(-60, 60, (2, n_clusters, 1))
    offsets = rng.laplace(0, np.sqrt(0.5), (2, n_clusters, RAYS)) * np.reshape(spreads, (2, 1, 1))
    aoa, aod = np.radians(centres + offsets).reshape(2, -1)
    amplitudes = np.repeat(np.sqrt(powers / powers.sum() / RAYS), RAYS)
    return Paths(aoa, aod, amplitudes * np.exp(2j * np.pi * rng.random(len(amplitudes))))
