"""Every reason that one measurement gives to distrust its paths, and what to do about each."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import betainc, gammaincc

from mmwave_lib.estimators.diagnostics.layout_check import (
    GOOD_FIT_DB,
    MANY_PATHS,
    MANY_RESOLVED_PATHS,
    POOR_FIT_DB,
    misreadings,
)
from mmwave_lib.estimators.diagnostics.layouts import Finding
from mmwave_lib.estimators.diagnostics.residual_check import LEVEL, is_white, junk_entries
from mmwave_lib.estimators.gains import with_errors
from mmwave_lib.estimators.ml import MAX_ORDER, max_fitted_paths
from mmwave_lib.estimators.ml.refine import powers
from mmwave_lib.estimators.diagnostics.other_peaks import rivals
from mmwave_lib.estimators.solution import Solution
from mmwave_lib.model.arrays import Reals
from mmwave_lib.model.atoms import DELAY

ML_LEAD_DB = 6
# The kinds of finding after which no other layout is tried.
MISREADINGS = {"powers", "real", "covariance", "zeros", "snapshots", "taps"}
# Two paths cancel if their sum has less than this share of their own energies.
_CANCELLED = 0.2
# A calibration error's false paths have less than this share of the true one's power, unless they fill the array.
_FAINT_COPY = 0.2
# A covariance that was learnt from fewer series than this, or from snapshots of fewer entries, is too rough for the
# order and the standard errors.
_FEW_ROWS, _FEW_ENTRIES = 16, 128


def diagnose(solution: Solution, layouts: bool = True) -> list[Finding]:
    """The findings, the likeliest causes first. Trying other `layouts` takes many more fits, and may be left out."""
    best = solution.ml  # ESPRIT's own errors say nothing against the model
    symptoms = list(_wrong_model(best)) or list(_many_paths(best))
    cautions = [*_order_limit(best), *_cancelling(solution), *_few_rows(solution)]
    others = [*symptoms, *_esprit_behind(solution), *cautions]
    if r := rivals(best):
        cautions = [Finding("ambiguous", str(r))]
    else: cautions = []
    return explained(list(misreadings(best, layouts and layout_in_doubt(best, others))), others)+cautions


def layout_in_doubt(solution: Solution, findings: list[Finding]) -> bool:
    """A wrong layout of one axis splits a path into several that agree along the others, or else spoils the fit."""
    if any(finding.kind in MISREADINGS for finding in findings):
        return False
    return bool(findings) or any(alike.any() for _, alike, _ in _alike_but_for(solution))


def explained(causes: list[Finding], others: list[Finding]) -> list[Finding]:
    """Data that was misread has every symptom of a wrong model, whose cures would not help. So those are left out."""
    useless = {"junk", "calibration", "coloured", "many", "weak", "noise", "limit", "nothing"} if causes else set()
    if any(cause.kind != "panel" for cause in causes):
        useless.add("esprit")
    return causes + [finding for finding in others if finding.kind not in useless]


def ambiguity(solution: Solution) -> list[Finding]:
    """Antennas over half a wavelength apart give some directions the same phases as others."""
    atoms = solution.problem.atoms
    for rows, factor in zip(atoms.rows, atoms.factors, strict=True) if atoms.aliased else ():
        pitch = np.abs(atoms.scales[rows]) / (2 * np.pi)
        if DELAY not in factor.coordinates and pitch.max(initial=0) > 0.5 + 1e-12:
            squares = (solution.increments[rows] / atoms.scales[rows]) ** 2
            aliases = squares.sum(axis=0) - squares + (np.sqrt(squares) - 1 / pitch) ** 2  # on the unit disc if real
            if np.any(aliases[pitch[:, 0] > 0.5] <= 1):
                message = (
                    f"antennas {pitch.max():g} wavelengths apart make angles ambiguous: each is reported within "
                    f"±{np.degrees(np.arcsin(0.5 / pitch.max())):.1f}° of broadside, and may be the alias of one "
                    "outside. Use what you know of the geometry to choose"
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
    ours, theirs = solution.residual_db, solution.ml.residual_db
    if len(solution.ml.paths) > len(solution.paths):
        yield too_many_for_esprit(len(solution.ml.paths), len(solution.paths))
    elif ours > GOOD_FIT_DB and (ours > theirs + ML_LEAD_DB or (solution.from_ml[1][:5] > 5*solution.from_ml[0][:5]).any()):
        message = f"ESPRIT leaves a residual of {ours:.1f} dB, and maximum likelihood {theirs:.1f} dB: give method='ml'"
        yield Finding("esprit", message)


def _wrong_model(solution: Solution) -> Iterator[Finding]:
    """The first sign that the data is not these paths in white noise."""
    problem, count, freedom = solution.white, len(solution.paths), solution.freedom
    copies = _copies(solution)
    if solution.residual_db < GOOD_FIT_DB:
        yield from copies
        return
    gains = with_errors(solution.gains, problem.atoms.products(solution.increments), solution.white_noise_var)
    residual, share = problem.residual(solution.increments, gains), 10 ** (solution.residual_db / 10)
    axes = [axis for axis, side in enumerate(problem.atoms.shape) if side > 1]
    slack = 1 if problem is solution.problem else 2  # a learnt covariance is never quite right
    band = problem.atoms.factors[-1]
    if DELAY in band.coordinates and band.beams is None and len(junk := junk_entries(residual, axes[-1])):
        message = (
            f"{len(junk)} subcarriers hold junk, or far more noise than the rest: leave out {ranges(junk)} (from 0)"
        )
        yield Finding("junk", message, junk)
    elif copies:
        yield from copies
    elif not all(is_white(residual, axis, slack) for axis in axes):
        message = (
            "a few paths do not describe the channel: what they leave is not white noise, so some may be false and "
            "the standard errors too small. Rays may come in clusters, or the axes or the calibration be wrong: "
        )
        if problem is solution.problem:
            message += "check those, or give diffuse=True for dense multipath or coloured noise"
        else:
            message += "check those, or trust the strongest paths alone"
        if not solution.selected:
            message += ". There may also be more paths than n_paths"
        yield Finding("coloured", message)
    elif not count:
        yield Finding("nothing", "no path stands out of the noise: check the axes, or give n_paths to fit some anyway")
    elif (
        solution.residual_db > POOR_FIT_DB and (1 - share) * problem.data.size < (9 + problem.snapshots) * count * share
    ):
        message = (
            f"a few paths do not describe the channel: they leave {solution.residual_db:.1f} dB, and hardly stand out "
            "of that. Fit fewer, or measure with more energy; for a dense channel, use estimate_channel"
        )
        yield Finding("weak", message)
    elif problem.noise_var and gammaincc(freedom, solution.left / (2 * problem.noise_var)) < LEVEL:
        message = (
            "the paths leave over twice noise_var, so the standard errors are too small: leave it out, or fit more"
        )
        yield Finding("noise", message)


def _alike_but_for(solution: Solution) -> Iterator[tuple[int, np.ndarray, Reals]]:
    """For each factor, which paths agree in every coordinate of the other factors, and the chance that they would.

    Both are (a path, a weaker path). With no other coordinates, all agree.
    """
    atoms, errors = solution.problem.atoms, _increment_errors(solution)
    apart = np.abs(np.angle(np.exp(1j * (solution.increments[:, :, None] - solution.increments[:, None]))))
    windows = np.minimum(3 * np.hypot(errors[:, :, None], errors[:, None]), np.pi)
    for factor, rows in enumerate(atoms.rows):
        if rows.stop > rows.start:
            others = np.delete(np.arange(len(atoms.seen)), rows)
            yield factor, np.triu((apart < windows)[others].all(axis=0), 1), np.prod(windows[others] / np.pi, axis=0)


def _copies(solution: Solution) -> list[Finding]:
    """An error on each antenna gives a path false copies, which differ from it in that array's angles alone."""
    count, strengths = len(solution.paths), powers(solution.gains)
    for end, alike, chances in _alike_but_for(solution):
        f = solution.problem.atoms.factors[end]
        k = alike.sum(axis=1).max(initial=0)+1
        if k>1 and not solution.problem.atoms.paired and k*(1+len(f.coordinates)/2) > 0.75*min(f.length,f.positions.shape[1]): return [Finding("calibration","fill")]
    for end, alike, chances in _alike_but_for(solution) if count > 2 else ():
        for path in np.flatnonzero(alike.sum(axis=1) >= 2) if end < 2 else ():
            copies = np.flatnonzero(alike[path])
            chance = count * betainc(len(copies), count - len(copies), np.median(chances[path, copies]))
            faint = strengths[copies].max() < _FAINT_COPY * strengths[path]
            fill_the_array = len(copies) + 1 >= max(4, solution.problem.atoms.factors[end].length / 2)
            if chance < 10 * LEVEL and (faint or fill_the_array):
                message = (
                    f"{len(copies)} paths differ from path {path + 1} in their angle at the {('BS', 'MS')[end]} alone, "
                    "as when its antennas have errors of phase or gain, so they are likely false: calibrate the array"
                )
                return [Finding("calibration", message)]
    return []


def _increment_errors(solution: Solution) -> Reals:
    """Each increment's standard error if its path stood alone, and no less than a fortieth of a beamwidth."""
    atoms = solution.problem.atoms
    spreads = np.array([row.std() for factor in atoms.factors for row in factor.positions])
    energies = atoms.products(solution.increments).diagonal().real * powers(solution.gains)
    return np.maximum(np.sqrt(solution.noise_var / (2 * energies + 1e-300)), 0.045) / spreads[:, None]


def _many_paths(solution: Solution) -> Iterator[Finding]:
    atoms = solution.problem.atoms
    most = MANY_PATHS if len(atoms.seen) <= 2 and DELAY not in atoms.seen else MANY_RESOLVED_PATHS
    if len(solution.paths) > most:
        message = (
            f"a few paths do not describe the channel: it took more than {most}, so read them as a fit and not as "
            "separate rays"
        )
        if solution.white is solution.problem:
            message += ". For dense multipath, give diffuse=True"
        yield Finding("many", message)


def _order_limit(solution: Solution) -> Iterator[Finding]:
    problem = solution.problem
    most = min(MAX_ORDER, max_fitted_paths(problem.atoms, problem.snapshots))
    if solution.selected and len(solution.paths) == most and solution.residual_db > 2 * GOOD_FIT_DB:
        cure = "give n_paths for more" if most == MAX_ORDER else "measure more entries"
        yield Finding("limit", f"the model order ran into its limit of {most}, so paths may be missing: {cure}")


def _cancelling(solution: Solution) -> Iterator[Finding]:
    if len(solution.paths) < 2:
        return
    gains = solution.gains.reshape(len(solution.paths), -1)
    shared = (solution.problem.atoms.products(solution.increments) * gains.conj().dot(gains.T)).real
    own = np.add.outer(shared.diagonal(), shared.diagonal())
    matter = own > max(solution.left / solution.freedom, 10 ** (GOOD_FIT_DB / 10) * own.max())
    if len(pairs := np.argwhere(np.triu(own + 2 * shared < _CANCELLED * own) & matter) + 1):
        message = (
            f"paths {pairs[0, 0]} and {pairs[0, 1]} nearly cancel each other, so only their sum can be trusted: they "
            "may stand for a cluster of rays. Fit fewer paths"
        )
        if solution.by_esprit:
            message += ", or give method='ml'"
        yield Finding("cancelling", message)


def _few_rows(solution: Solution) -> Iterator[Finding]:
    problem = solution.problem
    pairs = zip(problem.atoms.factors, solution.white.atoms.factors, strict=True)
    rows = min((problem.data.size // old.length for old, new in pairs if new is not old), default=math.inf)
    # Across a small array, a source in snapshots and a peak of the noise's spectrum are one and the same.
    if rows < _FEW_ROWS or (rows < math.inf and problem.atoms.rank < _FEW_ENTRIES):
        message = (
            f"the covariance of the dense multipath was learnt from only {rows} series of {problem.data.size // rows}, "
            "so the number of paths may be wrong and the standard errors too small: measure more antennas or "
            "subcarriers, or pool snapshots"
        )
        yield Finding("rows", message)


def ranges(places: np.ndarray) -> str:
    """Rising whole numbers, as in 0-5,32."""
    runs = np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
