"""Newtonised OMP: Mamandipoor, Ramasamy and Madhow, IEEE Trans. Signal Processing 64(19), 2016.

It detects each path on a grid, as OMP does, and then refines all the paths off the grid. The library's
maximum-likelihood search works in that way, so this baseline only gives it OMP's pilots.
"""

import numpy as np

from mmwave_lib.estimators.ml import MAX_ORDER, PathSearch, max_fitted_paths
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.checks import switch, whole_number
from mmwave_lib.schemes._pilots import Measurement


def nomp(measured: Measurement, min_paths: int = 1, max_paths: int = MAX_ORDER, known_noise: bool = True) -> Paths:
    """The paths that stand out of the noise, from `min_paths` to `max_paths` of them.

    Without `known_noise`, the noise level is estimated from the residual, which then includes the hardware's errors.
    """
    peak, atoms = float(np.abs(measured.data).max()), measured.sounding.atoms
    most = min(whole_number("max_paths", max_paths, 1, MAX_ORDER), max_fitted_paths(atoms))
    whole_number("min_paths", min_paths, 0, most)
    noise_var = measured.noise_var / peak**2 if switch("known_noise", known_noise) else None
    search = PathSearch(measured.data / peak, atoms, noise_var)
    fit = search.select_order(most)
    if len(fit.gains) < min_paths:
        fit = search.with_order(min_paths, fit.increments)
    return atoms.paths(fit.increments, fit.gains * peak, measured.sounding.bs.spacing)
