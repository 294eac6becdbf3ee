"""Newtonised OMP: Mamandipoor, Ramasamy and Madhow, IEEE Trans. Signal Processing 64(19), 2016.

It detects each path on a grid, as OMP does, and then refines all the paths off the grid. The library's
maximum-likelihood search works in that way, so this baseline only gives it OMP's pilots.
"""

import numpy as np

from mmwave_lib.estimators.ml import MAX_ORDER, PathSearch
from mmwave_lib.model.arrays import Complexes
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.checks import whole_number
from mmwave_lib.model.link import Link
from mmwave_lib.schemes.omp import _shared_beams, _sound_and_estimate


def nomp(
    link: Link,
    n_paths: int,
    n_beams: int | tuple[int, int] = 48,
    energy: float = 1.0,
    track_phase: bool = False,
    min_paths: int = 1,
    max_paths: int = MAX_ORDER,
    known_noise: bool = True,
) -> Paths | list[Paths]:
    """Sound the link as `omp` does, and keep the paths that stand out of the noise. `n_paths` is not used.

    Without `known_noise`, the noise level is estimated from the residual, which then includes the hardware's errors.
    """
    beams = _shared_beams(link.hardware, n_beams)
    whole_number("min_paths", min_paths, 0, whole_number("max_paths", max_paths, 1, MAX_ORDER))

    def paths_in(measured: Complexes, noise_var: float) -> Paths:
        peak, atoms = float(np.abs(measured).max()), beams.sounding.atoms
        search = PathSearch(measured / peak, atoms, noise_var / peak**2 if known_noise else None)
        fit = search.select_order(max_paths)
        if len(fit.gains) < min_paths:
            fit = search.with_order(min_paths, fit.increments)
        return atoms.paths(fit.increments, fit.gains * peak, link.hardware.spacing)

    return _sound_and_estimate(link, beams, energy, track_phase, paths_in)
