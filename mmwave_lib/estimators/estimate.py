"""`estimate`: from a measurement to its paths, by the chosen method."""

import warnings

from numpy.typing import ArrayLike

from mmwave_lib.estimators.arguments import Problem, check_shows_paths, checked_block, checked_data, problem_of
from mmwave_lib.estimators.diagnostics import ambiguity, too_many_for_esprit
from mmwave_lib.estimators.esprit.lattice import MAX_BYTES, Lattice
from mmwave_lib.estimators.ml import ON_PROGRESS, max_fitted_paths
from mmwave_lib.estimators.ml.diffuse import fit_in_coloured_noise
from mmwave_lib.estimators.result import Estimate
from mmwave_lib.estimators.solution import Solution, likeliest_fit
from mmwave_lib.model.checks import positive_number, switch, whole_number
from mmwave_lib.model.sounding import Sounding

METHODS = ("esprit", "ml")
MAX_PATHS = 256
MAX_WHITENED = 4096  # antennas or beams at one end, whose whitening matrix is dense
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
        n_paths: how many paths to fit, up to 256. None selects their number from the data, up to 64.
        method: "esprit", for evenly spaced antennas and subcarriers; or "ml", maximum likelihood, for any sounding.
            None is "ml" with `sounding`, `diffuse` or `snapshots`, and otherwise ESPRIT. That default falls back to
            "ml" if the selected order is more than ESPRIT can resolve, or if its signal subspace would have over 2²³
            entries. It does not fall back for unevenly spaced antennas, or for an `n_paths` that ESPRIT cannot
            resolve: these raise a ValueError.
        stacking: ESPRIT's (m1, m2) for one plain block. None is (13, 13) at 30 x 30, and in proportion otherwise.
        spacing: distance between neighbouring antennas of the array, in wavelengths.
        noise_var: noise variance of one entry, for the model order and the standard errors. None estimates it.
        bs_antennas: the antenna index of each row. None is 0, 1, 2, ...
        ms_antennas: the same for the columns.
        sounding: the arrays, subcarriers and beams. It takes the place of `spacing` and of the antenna indices.
        diffuse: allow for dense multipath, and for noise that is not white.
        snapshots: axis 0 runs over snapshots, which share their angles and delays but not their gains.

    Returns the paths, strongest first, with their standard errors and warnings. Raises ValueError for a bad argument.
    """
    _check_options(method, stacking, noise_var, sounding is not None, diffuse, snapshots)
    spacing = positive_number("spacing", spacing)
    if sounding is None:
        values, atoms, _ = checked_block(block, bs_antennas, ms_antennas, spacing, snapshots)
    else:
        values = checked_data(block, sounding, snapshots)
        atoms, spacing = sounding.atoms, _spacing_of(sounding, spacing, bs_antennas, ms_antennas)
        check_shows_paths(atoms)
    problem = problem_of(values, atoms, sounding, noise_var)._replace(diffuse=diffuse)
    chose_esprit = method == "esprit" or stacking is not None
    esprit_by_default = method is None and sounding is None and not (diffuse or snapshots)
    lattice = Lattice(problem, stacking) if chose_esprit or esprit_by_default else None
    most = _most_paths(problem, lattice, n_paths)
    if chose_esprit and lattice is not None:
        most = min(most, _most_in_memory(problem, lattice, n_paths))
    if diffuse and max(atoms.bs.length, atoms.ms.length) > MAX_WHITENED and not atoms.paired:
        raise ValueError(
            f"diffuse=True takes up to {MAX_WHITENED:,} beams at one end, and the data has shape {atoms.shape}: "
            "use a part of them"
        )
    ON_PROGRESS.get()(0)

    # Maximum likelihood selects the model order for both methods.
    white = problem
    if diffuse:
        fit, white = fit_in_coloured_noise(problem, n_paths)
        order = len(fit.gains)
    elif n_paths is None:
        fit = likeliest_fit(problem, None)
        order = len(fit.gains)
    else:
        fit, order = None, int(n_paths)

    if lattice is not None and order > 0 and (chose_esprit or _suits_esprit(lattice, order, most)):
        solution = Solution.of_esprit(problem, lattice.increments(min(order, most)), spacing, fit)
    else:
        if fit is None:
            fit = likeliest_fit(problem, order)
        solution = Solution.of_fit(problem, white, fit, spacing, selected=n_paths is None)
    for caution in ambiguity(solution):
        warnings.warn(caution.message, stacklevel=2)
    if len(solution.paths) < order:
        warnings.warn(too_many_for_esprit(order, most).message, stacklevel=2)
    return Estimate._of(solution)


def _suits_esprit(lattice: Lattice, order: int, most: int) -> bool:
    return order <= most and lattice.subspace_size(order) <= _LARGEST_SUBSPACE


def _check_options(
    method: str | None, stacking: object, noise_var: float | None, sounded: bool, diffuse: bool, snapshots: bool
) -> None:
    if method not in (None, *METHODS):
        raise ValueError(f"method={method!r}: give 'esprit' or 'ml'")
    if switch("diffuse", diffuse) and (method == "esprit" or stacking is not None):
        raise ValueError("diffuse=True needs maximum likelihood: leave out method='esprit' and stacking")
    not_plain = switch("snapshots", snapshots) or sounded
    if stacking is not None and (method == "ml" or not_plain):
        raise ValueError(
            f"stacking={stacking!r} belongs to ESPRIT on one plain block: leave it out if you give method='ml', "
            "snapshots or a sounding"
        )
    if diffuse and noise_var is not None:
        raise ValueError("noise_var describes white noise, and diffuse=True learns the covariance: give one of them")


def _spacing_of(sounding: Sounding, spacing: float, bs_antennas: object, ms_antennas: object) -> float:
    """The spacing that the paths report. A `spacing` of 0.5 is the default, and so counts as not given."""
    chosen = bs_antennas is not None or ms_antennas is not None
    agrees = {sounding.bs.spacing, sounding.ms.spacing} == {spacing}
    if chosen or not (spacing == 0.5 or agrees):
        raise ValueError("spacing, bs_antennas and ms_antennas describe a plain block: a sounding has its own arrays")
    return (sounding.bs if len(sounding.bs) > 1 else sounding.ms).spacing


def _most_paths(problem: Problem, lattice: Lattice | None, n_paths: int | None) -> int:
    """The maximum number of paths that can be resolved. Raises ValueError if `n_paths` exceeds it."""
    most_by_ml = min(MAX_PATHS, max_fitted_paths(problem.atoms, problem.snapshots))
    most, by = most_by_ml, "maximum likelihood"
    if lattice is not None:
        most = min(most, lattice.most_paths)
        by = "ESPRIT" if lattice.stacking is None else f"ESPRIT with stacking {lattice.stacking}"
    wanted = 1 if n_paths is None else whole_number("n_paths", n_paths, 1)
    if wanted > most:
        otherwise = "give method='ml'" if wanted <= most_by_ml else "measure more entries"
        raise ValueError(
            f"n_paths={wanted} is more than {by} can resolve in {' x '.join(map(str, problem.atoms.shape))} entries: "
            f"ask for at most {most} paths, or {otherwise}"
        )
    return most


def _most_in_memory(problem: Problem, lattice: Lattice, n_paths: int | None) -> int:
    """The maximum number of paths that ESPRIT can hold in memory. Raises ValueError if `n_paths` exceeds it."""
    if lattice.most_in_memory < (n_paths or 1):
        raise ValueError(
            f"in {MAX_BYTES // 2**30} GiB of memory, ESPRIT can hold {lattice.most_in_memory} paths in data of shape "
            f"{problem.data.shape}: use maximum likelihood, method='ml', which needs far less"
        )
    return lattice.most_in_memory
