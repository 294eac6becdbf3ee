"""`estimate`: from a measurement to its paths, by the chosen method."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from mmwave_lib.estimators.arguments import Problem, check_shows_paths, checked_block, checked_data, problem_of
from mmwave_lib.estimators.diagnostics import ambiguity, too_many_for_esprit
from mmwave_lib.estimators.esprit import default_stacking, esprit, max_paths
from mmwave_lib.estimators.gains import fit_gains
from mmwave_lib.estimators.ml import MAX_ORDER, ON_PROGRESS, PathSearch, max_fitted_paths
from mmwave_lib.estimators.ml.diffuse import fit_in_coloured_noise
from mmwave_lib.estimators.result import Estimate
from mmwave_lib.estimators.solution import Solution
from mmwave_lib.model.arrays import Indices, phase_to_angle, steering_matrix
from mmwave_lib.model.atoms import Atoms
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.checks import positive_number, switch, whole_number
from mmwave_lib.model.sounding import Sounding

METHODS = ("esprit", "ml")
MAX_PATHS = 256
MAX_WHITENED = 4096  # entries along one axis, whose whitening matrix is dense
# ESPRIT holds several copies of its signal subspace. Past this many numbers in it, the default is maximum likelihood.
_LARGEST_SUBSPACE = 2**23


def estimate(
    block: ArrayLike,
    n_paths: int | None = None,
    *,
    method: str | None = None,
    stacking: tuple[int, int] | None = None,
    spacing: float = 0.5,
    noise_var: float | None = None,
    bs_antennas: ArrayLike | None = None,
    ms_antennas: ArrayLike | None = None,
    sounding: Sounding | None = None,
    diffuse: bool = False,
    snapshots: bool = False,
) -> Estimate:
    """Find the paths in a measurement of a channel: `sounding.response(paths)` plus white noise, or with no sounding

        block[m, n] = Σ gain · exp(j 2π spacing (bs_antennas[m] sin(aoa) - ms_antennas[n] sin(aod))) + noise

    Args:
        block: data of shape `sounding.shape`. With no sounding, BS antennas x MS antennas, from 2 to 2,048 a side.
        n_paths: how many paths to fit, up to 256. None selects the model order: those that stand out, up to 64.
        method: "esprit", the paper's Algorithm 1, for evenly spaced antennas; or "ml", maximum likelihood, for any.
            None is ESPRIT for a plain block, unless it cannot hold so many paths, and otherwise "ml".
        stacking: ESPRIT's (m1, m2). None is (13, 13) at 30 x 30, and in proportion otherwise.
        spacing: distance between neighbouring antennas of the array, in wavelengths.
        noise_var: noise variance of one entry, for the model order and the standard errors. None estimates it.
        bs_antennas: the antenna index of each row. None is 0, 1, 2, ...
        ms_antennas: the same for the columns.
        sounding: the arrays, subcarriers and beams. It takes the place of `spacing` and of the antenna indices.
        diffuse: allow for dense multipath, and for noise that is not white.
        snapshots: axis 0 runs over snapshots, which have the same paths with fresh gains.

    Returns the paths, strongest first, with their standard errors and warnings. Raises ValueError for a bad argument.
    """
    _check_options(method, stacking, noise_var, sounding is not None, diffuse, snapshots)
    spacing, chose_esprit = positive_number("spacing", spacing), method == "esprit" or stacking is not None
    if sounding is None:
        values, atoms, antennas = checked_block(block, bs_antennas, ms_antennas, spacing, snapshots)
        if method != "ml" and not (diffuse or snapshots):
            stacking = _checked_stacking(stacking, atoms)
    else:
        values = checked_data(block, sounding, snapshots)
        atoms, spacing = sounding.atoms, _spacing_of(sounding, spacing, bs_antennas, ms_antennas)
        check_shows_paths(atoms)
    problem = problem_of(values, atoms, sounding, noise_var)
    most = _most_paths(problem, stacking, n_paths)
    if diffuse and max(atoms.shape) > MAX_WHITENED:
        raise ValueError(
            f"diffuse=True takes up to {MAX_WHITENED:,} entries along an axis, and the data has shape {atoms.shape}: "
            "use a part of the band, or every few subcarriers"
        )
    ON_PROGRESS.get()(0)

    fit, white, cautions = None, problem, []
    if diffuse:
        fit, white = fit_in_coloured_noise(problem, n_paths)
    elif n_paths is None:
        fit = PathSearch(problem.data, atoms, problem.noise_var, problem.precision).select_order(MAX_ORDER)
    order = int(n_paths or 0) if fit is None else len(fit.gains)
    if stacking is not None and order and (chose_esprit or _suits_esprit(order, most, atoms.shape, stacking)):
        paths = _by_esprit(problem, min(order, most), stacking, antennas, spacing)
        solution = Solution(problem, white, paths, n_paths is None, fit, by_esprit=True)
        cautions += [too_many_for_esprit(order, most)] if order > most else []
    else:
        fit = fit or PathSearch(problem.data, atoms, problem.noise_var, problem.precision).with_order(order)
        solution = Solution.of_fit(problem, white, fit, spacing, n_paths is None)
    for caution in [*ambiguity(solution), *cautions]:
        warnings.warn(caution.message, stacklevel=2)
    return Estimate._of(solution)


def _by_esprit(
    problem: Problem, order: int, stacking: tuple[int, int], antennas: list[Indices], spacing: float
) -> Paths:
    """The angles by Algorithm 1, and then the gains by least squares."""
    down, along = esprit(problem.data, order, stacking)
    bs_pitch, ms_pitch = np.abs(problem.atoms.scales[:, 0]) / (2 * np.pi)
    aoa, aod = phase_to_angle(down, bs_pitch), phase_to_angle(-along, ms_pitch)
    arrivals, departures = steering_matrix(aoa, antennas[0], spacing), steering_matrix(aod, antennas[1], spacing)
    return Paths(aoa, aod, fit_gains(problem.data, arrivals, departures) * problem.peak, spacing)


def _suits_esprit(order: int, most: int, shape: tuple[int, ...], stacking: tuple[int, int]) -> bool:
    return order <= most and order * (shape[0] - stacking[1] + 1) * stacking[0] <= _LARGEST_SUBSPACE


def _check_options(
    method: str | None, stacking: object, noise_var: float | None, sounded: bool, diffuse: bool, snapshots: bool
) -> None:
    if method not in (None, *METHODS):
        raise ValueError(f"method={method!r}: give 'esprit' or 'ml'")
    for name, value in (("diffuse", diffuse), ("snapshots", snapshots)):
        if switch(name, value) and (method == "esprit" or stacking is not None):
            raise ValueError(f"{name}=True needs maximum likelihood: leave out method='esprit' and stacking")
    if stacking is not None and (method == "ml" or sounded):
        raise ValueError(f"stacking={stacking!r} belongs to ESPRIT: leave it out with method='ml' or a sounding")
    if method == "esprit" and sounded:
        raise ValueError("method='esprit' needs a plain block: with a sounding, leave out the method or give 'ml'")
    if diffuse and noise_var is not None:
        raise ValueError("noise_var describes white noise, and diffuse=True learns the covariance: give one of them")


def _spacing_of(sounding: Sounding, spacing: float, bs_antennas: object, ms_antennas: object) -> float:
    chosen = bs_antennas is not None or ms_antennas is not None
    agrees = {sounding.bs.spacing, sounding.ms.spacing} == {spacing}
    if chosen or not (spacing == 0.5 or agrees):
        raise ValueError("spacing, bs_antennas and ms_antennas describe a plain block: a sounding has its own arrays")
    return (sounding.bs if len(sounding.bs) > 1 else sounding.ms).spacing


def _checked_stacking(stacking: tuple[int, int] | None, atoms: Atoms) -> tuple[int, int]:
    for name, factor in zip(("bs_antennas", "ms_antennas"), atoms.factors, strict=True):
        if factor.positions[0, -1] - factor.positions[0, 0] > factor.length - 0.5:
            raise ValueError(f"{name} are not evenly spaced, so ESPRIT has no shift invariance: use method='ml'")
    n_rows, n_columns = atoms.shape
    if stacking is None:
        return default_stacking(atoms.shape)
    try:
        m1, m2 = stacking
        return whole_number("m1", m1, 2, n_columns), whole_number("m2", m2, 1, n_rows - 1)
    except (TypeError, ValueError):
        raise ValueError(
            f"stacking={stacking!r} does not fit a {n_rows} x {n_columns} block: give whole numbers (m1, m2) "
            f"with 2 <= m1 <= {n_columns} and 1 <= m2 <= {n_rows - 1}"
        ) from None


def _most_paths(problem: Problem, stacking: tuple[int, int] | None, n_paths: int | None) -> int:
    """The most paths that can be resolved, after checking `n_paths` against it."""
    shape, most = problem.atoms.shape, min(MAX_PATHS, max_fitted_paths(problem.atoms, problem.snapshots))
    if stacking is not None:
        most = min(most, max_paths(shape, stacking))
    if (1 if n_paths is None else whole_number("n_paths", n_paths, 1)) > most:
        by = "maximum likelihood" if stacking is None else f"ESPRIT with stacking {stacking}"
        raise ValueError(
            f"n_paths={n_paths or 1} is more than {by} can resolve in {' x '.join(map(str, shape))} entries: "
            f"ask for at most {most} paths, or measure more"
        )
    return most
