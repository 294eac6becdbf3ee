"""The checks of one estimate, and the warning that each gives."""

from collections.abc import Iterator, Sequence
from itertools import groupby, islice

import numpy as np
from scipy.special import gammaincc

from mmwave_lib.estimators.diagnostics._crowds import crowd
from mmwave_lib.estimators.diagnostics.layout_check import (
    GOOD_FIT_DB,
    MANY_PATHS,
    MANY_RESOLVED_PATHS,
    POOR_FIT_DB,
    misreadings,
)
from mmwave_lib.estimators.diagnostics.layouts import Finding
from mmwave_lib.estimators.diagnostics.mismatch import USUAL_CAUSES, has_alike_paths, mismatch
from mmwave_lib.estimators.diagnostics.other_peaks import FAR, Rival, rivals
from mmwave_lib.estimators.diagnostics.residual_check import LEVEL, is_white, junk_entries
from mmwave_lib.estimators.gains import with_errors
from mmwave_lib.estimators.ml import MAX_ORDER, max_fitted_paths
from mmwave_lib.estimators.quantities import QUANTITIES
from mmwave_lib.estimators.solution import Solution
from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.atoms import DELAY

ML_LEAD_DB = 6
# The kinds of finding after which no other layout is tried.
MISREADINGS = {"powers", "real", "covariance", "zeros", "snapshots", "taps", "quantised"}
# Two paths cancel if their sum has less than this share of their own energies.
_CANCELLED = 0.2
# A covariance that was learnt from fewer series than this, or from snapshots of fewer entries, is too rough for the
# order and the standard errors.
_FEW_ROWS, _FEW_ENTRIES = 16, 128
# The paths are barely detectable if their mean energy, in noise variances, is below this plus the number of snapshots.
_WEAK = 9
# The warning of ambiguity names so many paths, and so many other places for each.
_PATHS_NAMED, _PLACES_NAMED = 3, 4
_NOISE_MARGIN = 2  # a given noise_var may be this many times too low without a warning, since few are known better
_GIVE_NOISE_VAR = "A channel with many rays also looks like noise, so give noise_var if you know it (0 for clean data)"


def diagnose(solution: Solution, layouts: bool = True, noise_gain: Reals | None = None) -> list[Finding]:
    """The findings, the likeliest causes first. Trying other `layouts` takes many more fits, and may be left out.

    `noise_gain` is the relative noise power of each entry, if that is known to be uneven.
    """
    best = solution.ml  # ESPRIT's own errors say nothing against the model
    symptom = _wrong_model(best, noise_gain) or _many_paths(best)
    findings = [] if symptom is None else [_with_doubt_of_noise(symptom, best)]
    findings += _esprit_behind(solution)
    if symptom is None or symptom.kind not in ("calibration", "timing"):  # those already account for these two
        findings += [*_order_limit(best), *_cancelling(solution)]
    if not best.array_error and (symptom is None or symptom.kind != "timing") and (group := crowd(best)):
        findings.append(group)
    findings += _few_rows(solution)
    if found := rivals(best):
        findings.append(ambiguous(found))
    findings = findings or list(_undetermined(solution))
    return explained(list(misreadings(best, layouts and layout_in_doubt(best, findings))), findings)


def layout_in_doubt(solution: Solution, findings: list[Finding]) -> bool:
    """A wrong layout of one axis splits a path into several that agree along the others, or else spoils the fit."""
    kinds = {finding.kind for finding in findings}
    if kinds & MISREADINGS:
        return False
    return bool(kinds - {"ambiguous"}) or has_alike_paths(solution)


def explained(causes: list[Finding], others: list[Finding]) -> list[Finding]:
    """Misread data also shows the symptoms of a wrong model. Their advice would not help, so they are left out."""
    if not causes:
        return others
    useful = {"cancelling", "rows"}
    if all(cause.kind == "panel" for cause in causes):
        useful.add("esprit")
    return causes + [finding for finding in others if finding.kind in useful | MISREADINGS]


def ambiguous(found: Sequence[Rival], signs: Sequence[int] = (1, 1, 1, 1, 1)) -> Finding:
    """The warning for these rivals. `signs` convert a path's five coordinates to the user's convention."""
    shown = sorted(QUANTITIES.values(), key=lambda quantity: quantity.coordinate)

    def words(place: Reals, coordinates: Sequence[int]) -> str:
        values = [(shown[k], signs[k] * place[k]) for k in coordinates]
        return ", ".join(f"{q.label} {q.factor * x:z.1f}{'°' if q.unit == 'deg' else ' ns'}" for q, x in values)

    clauses = []
    for _, group in islice(groupby(found, key=lambda rival: rival.path), _PATHS_NAMED):
        named = list(islice(group, _PLACES_NAMED))
        coordinates = sorted({k for rival in named for k in rival.coordinates})
        others = " or at ".join(words(rival.other, rival.coordinates) for rival in named)
        clauses.append(f"the path at {words(named[0].found, coordinates)} fits about as well at {others}")
    if len({rival.path for rival in found}) > _PATHS_NAMED:
        clauses.append("weaker paths are ambiguous too")
    what = "delays" if all(rival.coordinates == [DELAY] for rival in found) else "angles"
    message = f"the data leaves {what} ambiguous, which the standard errors do not show: {'; '.join(clauses)}. "
    return Finding("ambiguous", message + "Use your knowledge of the scene to choose, or measure more entries", found)


def ambiguity(solution: Solution) -> list[Finding]:
    """The warning that `estimate` gives at once, where antennas over half a wavelength apart give a path an alias."""
    atoms = solution.problem.atoms
    if not atoms.aliased:
        return []
    for rows, factor in zip(atoms.rows, atoms.factors, strict=True):
        pitch = np.abs(atoms.scales[rows]) / (2 * np.pi)  # in wavelengths
        if DELAY in factor.coordinates or pitch.max(initial=0) <= 0.5 + 1e-12:
            continue
        # A path's nearest alias along a side has that sine moved by 1 / pitch. It is real if it is on the unit disc.
        squares = (solution.increments[rows] / atoms.scales[rows]) ** 2
        aliases = squares.sum(axis=0) - squares + (np.sqrt(squares) - 1 / pitch) ** 2
        if np.any(aliases[pitch[:, 0] > 0.5] <= 1):
            message = (
                f"antennas {pitch.max():g} wavelengths apart make angles ambiguous: each is reported within "
                f"±{np.degrees(np.arcsin(0.5 / pitch.max())):.1f}° of broadside, and may be the alias of an "
                "angle outside that range. Use what you know of the geometry to choose"
            )
            return [Finding("ambiguous", message)]
    return []


def too_many_for_esprit(order: int, most: int) -> Finding:
    """The warning for an order that ESPRIT cannot hold."""
    message = f"{order} paths stand out, and ESPRIT can resolve only {most} in this block: give method='ml'"
    return Finding("esprit", message)


def _esprit_behind(solution: Solution) -> Iterator[Finding]:
    if not solution.by_esprit:
        return
    if len(solution.ml.paths) > len(solution.paths):
        yield too_many_for_esprit(len(solution.ml.paths), len(solution.paths))
        return
    ours, theirs, seen = solution.residual_db, solution.ml.residual_db, solution.problem.atoms.seen
    far = np.any(solution.from_ml.distances[seen] > FAR * solution.from_ml.ml_errors[seen])
    if ours > GOOD_FIT_DB and (far or ours > theirs + ML_LEAD_DB):
        message = (
            f"ESPRIT's paths lie far from those of maximum likelihood. Its residual is {ours:.1f} dB, and that of "
            f"maximum likelihood is {theirs:.1f} dB: give method='ml'"
        )
        yield Finding("esprit", message)


def _wrong_model(solution: Solution, noise_gain: Reals | None) -> Finding | None:
    """The first sign that the data is not these paths in white noise."""
    if solution.residual_db < GOOD_FIT_DB:
        return mismatch(solution)
    white = solution.white
    gains = with_errors(solution.gains, white.atoms.products(solution.increments), solution.white_noise_var)
    residual = white.residual(solution.increments, gains)
    if noise_gain is not None:
        residual /= np.sqrt(noise_gain if residual.ndim == noise_gain.ndim else noise_gain[..., None])
    return _junk(solution, residual) or mismatch(solution) or _not_white(solution, residual) or _too_noisy(solution)


def _with_doubt_of_noise(symptom: Finding, solution: Solution) -> Finding:
    """Add the noise level to the causes. Too low a `noise_var` makes false paths, and none can hide true ones."""
    problem = solution.problem
    if problem.noise_var is not None and solution.selected and symptom.kind in ("calibration", "many"):
        others = "Other possible causes are a channel with many rays, and a noise_var that is too low"
        return symptom._replace(message=f"{symptom.message}. {others}")
    taken_for_noise = solution.residual_db > POOR_FIT_DB and symptom.kind in ("nothing", "weak", "coloured")
    if taken_for_noise and problem.noise_var is None and not problem.diffuse:
        return symptom._replace(message=f"{symptom.message}. {_GIVE_NOISE_VAR}")
    return symptom


def _junk(solution: Solution, residual: Complexes) -> Finding | None:
    atoms = solution.white.atoms
    if DELAY not in atoms.seen or atoms.band is not solution.problem.atoms.band:  # whitening mixes the subcarriers
        return None
    junk = junk_entries(residual, len(atoms.shape) - 1)
    if not len(junk):
        return None
    message = f"{len(junk)} subcarriers hold junk, or far more noise than the rest: leave out {ranges(junk)} (from 0)"
    return Finding("junk", message, junk)


def _not_white(solution: Solution, residual: Complexes) -> Finding | None:
    slack = 1 if solution.white is solution.problem else 2  # a learnt covariance is never quite right
    if all(is_white(residual, axis, slack) for axis, side in enumerate(solution.white.atoms.shape) if side > 1):
        return None
    message = (
        "a few paths do not describe the channel: the residual is not white noise, so some paths may be false and the "
        f"standard errors too small. The data may not fit the array as described: check {USUAL_CAUSES}. "
    )
    if solution.problem.diffuse:
        message += "If the rays arrive in clusters, trust only the strongest paths"
    else:
        message += "For clusters of rays, dense multipath or coloured noise, give diffuse=True"
    if not solution.selected:
        message += ". There may also be more paths than were asked for"
    return Finding("coloured", message)


def _too_noisy(solution: Solution) -> Finding | None:
    problem, count = solution.problem, len(solution.paths)
    if not count:
        return Finding("nothing", "no path stands out of the noise: check the axes, or give n_paths to fit some anyway")
    left = 10 ** (solution.residual_db / 10)
    per_path = (1 - left) / left * problem.data.size / count  # the mean path's energy, in noise variances
    if solution.residual_db > POOR_FIT_DB and per_path < _WEAK + problem.snapshots:
        message = (
            f"a few paths do not describe the channel: the residual is {solution.residual_db:.1f} dB, and the paths "
            "hardly stand out of it. Fit fewer paths, or measure with more energy. For a dense channel, use "
            "estimate_channel"
        )
        return Finding("weak", message)
    if problem.noise_var and gammaincc(solution.freedom, solution.left / (_NOISE_MARGIN * problem.noise_var)) < LEVEL:
        message = "the residual is over twice noise_var, so the standard errors are too small: "
        message += "leave noise_var out, or fit more paths"
        return Finding("noise", message)
    return None


def _many_paths(solution: Solution) -> Finding | None:
    atoms = solution.problem.atoms
    most = MANY_PATHS if len(atoms.seen) <= 2 and DELAY not in atoms.seen else MANY_RESOLVED_PATHS
    if len(solution.paths) <= most:
        return None
    message = (
        f"a few paths do not describe the channel: the fit needed more than {most}. Together they approximate the "
        "channel, but they need not be separate physical rays"
    )
    if not solution.problem.diffuse:
        message += ". For dense multipath, give diffuse=True"
    return Finding("many", message)


def _order_limit(solution: Solution) -> Iterator[Finding]:
    problem = solution.problem
    most = min(MAX_ORDER, max_fitted_paths(problem.atoms, problem.snapshots))
    if solution.selected and len(solution.paths) == most and solution.residual_db > 2 * GOOD_FIT_DB:
        advice = "give n_paths for more" if most == MAX_ORDER else "measure more entries"
        yield Finding("limit", f"the model order ran into its limit of {most}, so paths may be missing: {advice}")


def _cancelling(solution: Solution) -> Iterator[Finding]:
    if len(solution.paths) < 2:
        return
    gains = solution.gains.reshape(len(solution.paths), -1)
    shared = (solution.problem.atoms.products(solution.increments) * gains.conj().dot(gains.T)).real
    own = np.add.outer(shared.diagonal(), shared.diagonal())  # each pair's energy, if its paths did not overlap
    matter = own > max(solution.left / solution.freedom, 10 ** (GOOD_FIT_DB / 10) * own.max())
    pairs = np.argwhere(np.triu(own + 2 * shared < _CANCELLED * own) & matter)
    if len(pairs):
        first, second = pairs[0] + 1  # the table counts from 1
        message = (
            f"paths {first} and {second} nearly cancel each other, so only their sum can be trusted: they "
            "may stand for a cluster of rays. Fit fewer paths"
        )
        if solution.by_esprit:
            message += ", or give method='ml'"
        yield Finding("cancelling", message)


def _undetermined(solution: Solution) -> Iterator[Finding]:
    errors = solution.standard_errors
    infinite = np.isinf(errors[solution.problem.atoms.seen]).any(axis=0)
    if len(paths := np.flatnonzero(infinite | (errors[-1] > np.abs(solution.paths.gains)))):
        message = (
            f"the data does not determine path {paths[0] + 1}: a standard error is infinite, or larger than the gain. "
            "The path may be false, too close to another path, or in a direction that the beams hardly cover. Fit "
            "fewer paths, or measure more"
        )
        yield Finding("undetermined", message)


def _few_rows(solution: Solution) -> Iterator[Finding]:
    problem = solution.problem
    pairs = zip(problem.atoms.factors, solution.white.atoms.factors, strict=True)
    whitened = [old.length for old, new in pairs if new is not old]
    if not whitened:
        return
    rows = problem.data.size // max(whitened)
    # With snapshots on a small array, a source cannot be distinguished from a peak of the noise's spectrum.
    if rows < _FEW_ROWS or problem.atoms.rank < _FEW_ENTRIES:
        message = (
            f"the covariance of the dense multipath was learnt from only {rows} series of {problem.data.size // rows} "
            "entries, so the number of paths may be wrong and the standard errors too small: measure more antennas or "
            "subcarriers, or pool snapshots"
        )
        yield Finding("rows", message)


def ranges(places: np.ndarray) -> str:
    """Rising whole numbers, as in 0-5,32."""
    runs = np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
