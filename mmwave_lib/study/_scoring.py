"""`score`: estimates made outside Python, beside the baselines on the same stored measurements."""

import os
import time
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from mmwave_lib.files.choice import only
from mmwave_lib.files.formats import list_variables
from mmwave_lib.files.read import _explained, _load
from mmwave_lib.model.arrays import Complexes
from mmwave_lib.model.checks import finite_numbers
from mmwave_lib.schemes._linear import MIN_CHANNELS
from mmwave_lib.schemes._pilots import Measurement
from mmwave_lib.study import _preflight
from mmwave_lib.study._dataset import _PROGRESS_AFTER_S, DataSet, read_dataset
from mmwave_lib.study._method import _PILOT_OPTIONS, Method
from mmwave_lib.study._rows import check_label
from mmwave_lib.study._scenario import Scenario, described
from mmwave_lib.study._summary import record, summarise
from mmwave_lib.study.case import Case
from mmwave_lib.study.results import Results
from mmwave_lib.study.schemes import SCHEMES, Scheme
from mmwave_lib.study.scores import Metric
from mmwave_lib.study.trial import _Attempt, _checked, _Draws, _naming, _Scene, _score
from mmwave_lib.study.workers import blas

BASELINES = ("ls", "lmmse", "omp", "nomp")
# Estimates are suspected of a slip if another reading of them has under this share of their squared error (3 dB), and
# explains some of the channel. So many trials are enough to tell.
_FAR_BETTER, _SOME_FIT, _TRIALS_COMPARED = 0.5, 0.9, 200
_NO_FIT = 0.99  # an NMSE that no reading of them gets under, if they are estimates of other channels


def score(
    dataset: str | os.PathLike[str],
    estimates: Mapping[str, ArrayLike | str | os.PathLike[str]],
    *,
    schemes: Sequence[str | Scheme] | None = None,
    metrics: Sequence[str | Metric] = ("nmse_db",),
) -> Results:
    """Score estimates of a data set's channels, and run the baselines on its measurements.

    Args:
        dataset: a file that `Run.write_dataset` or `mmwave-esprit dataset` wrote.
        estimates: under each label, an array of SNRs x trials x BS x MS antennas and then any subcarriers, or the name
            of a file that holds it as `H_hat`.
        schemes: those that use OMP's pilots. The default is "ls", "lmmse", "omp" and "nomp".

    Returns a table that can be added to those of a `Run` with the data set's seed and number of trials.
    """
    named, stored = _preflight.named_metrics(metrics), read_dataset(Path(dataset))
    if not isinstance(estimates, Mapping):
        raise ValueError("give the estimates under their labels, such as {'My network': H_hat}")
    if estimates and any(metric.timed for metric in named.values()):
        raise ValueError("the metric 'seconds' cannot time estimates that were made elsewhere: leave it out")
    given = {check_label("label", label): _estimates(label, each, stored) for label, each in estimates.items()}
    outside = {Scheme(Method(_stored, returns="matrix"), label): values for label, values in given.items()}
    # The channels are stored, so this scenario only tells the cases their arrays, and whether the paths are known.
    example, arrays = (stored.paths or stored.channels)[0], described(stored.settings["sounding"])
    scenario = Scenario(stored.settings["case"]["channel"], lambda _: example, arrays)
    cases = _preflight.current(_case(scheme, scenario, stored) for scheme in [*outside, *_baselines(schemes, stored)])
    of_cases = [record(case) for case in cases]
    _preflight.check_distinct(cases, of_cases)
    for case in cases:
        with _preflight.about(case):
            _check(case, case.scheme in outside, named, stored)

    values = np.empty((len(stored.channels), len(cases), len(stored.snr_db), 2 + len(named)))
    values[..., :2] = stored.settings["pilots"], stored.settings["energy"]
    with blas().limit(limits=1):
        for trial in tqdm(range(len(values)), "scores", unit="trial", ncols=80, mininterval=1, delay=_PROGRESS_AFTER_S):
            for number, case in enumerate(cases):
                with _naming(case, trial):
                    values[trial, number, :, 2:] = _scores(case, outside.get(case.scheme), named, stored, trial)  # type: ignore[arg-type]
    records = [_record(ours, snr, stored) for ours in of_cases for snr in stored.snr_db.tolist()]
    each_scheme = [case.scheme for case in cases for _ in stored.snr_db]
    by_case, numbers = values.reshape(len(values), len(records), -1), [stored.numbers] * len(records)
    return summarise(records, each_scheme, named, by_case, numbers, stored.settings["seed"])


def _stored(link: object, n_paths: int) -> None:
    """Stands for the estimator behind stored estimates, which is not ours to run."""


def _baselines(schemes: Sequence[str | Scheme] | None, stored: DataSet) -> list[str | Scheme]:
    if schemes is not None:
        return [schemes] if isinstance(schemes, str) else list(dict.fromkeys(schemes))
    if stored.moments.n_channels >= MIN_CHANNELS:
        return list(BASELINES)
    warnings.warn(f"'lmmse' is left out: it needs {MIN_CHANNELS} different channels to learn from", stacklevel=3)
    return [name for name in BASELINES if name != "lmmse"]


def _case(scheme: str | Scheme, scenario: Scenario, stored: DataSet) -> Case:
    """The data set's case with another scheme. OMP keeps all its options, and the others those of the pilots."""
    recorded = stored.settings["case"]
    fields = {name: value for name, value in recorded.items() if name in Case.__dataclass_fields__}
    fields.update(scheme=scheme, channel=scenario, options={})
    case = Case(**fields)
    shared = case._scheme()._method(case.sounding).options.keys() & (
        recorded["options"] if scheme == "omp" else _PILOT_OPTIONS
    )
    return replace(case, options={name: recorded["options"][name] for name in shared})


def _check(case: Case, is_stored: bool, metrics: Mapping[str, Metric], stored: DataSet) -> None:
    method = case._scheme()._method(case.sounding)
    if not (is_stored or method.estimator):
        usable = ", ".join(
            name for name, each in SCHEMES.items() if getattr(each.run or each.oracle, "estimator", None)
        )
        raise ValueError(
            f"it does not use the stored pilots. Choose from {usable}, or simulate it with Run(trials="
            f"{len(stored.channels)}, seed={stored.settings['seed']}) and add the results"
        )
    _preflight.check_metrics(method, metrics, stored.paths is not None)
    if "covariances" in method.knows:
        _preflight.check_learnt(stored.moments.n_channels)


def _record(ours: Mapping[str, Any], snr_db: float, stored: DataSet) -> dict[str, Any]:
    """The data set's record of its case, with this SNR and the scheme and options of our own record."""
    return stored.settings["case"] | {"scheme": ours["scheme"], "options": ours["options"], "snr_db": snr_db}


def _scores(case: Case, given: Any, metrics: Mapping[str, Metric], stored: DataSet, trial: int) -> list[list[float]]:
    """One case's scores in one trial: (SNRs, metrics)."""
    channel, truth = stored.channels[trial], stored.paths[trial] if stored.paths else None
    scene, draws = _Scene(truth, channel, channel), _Draws(stored.settings["seed"], trial)
    method = case._scheme()._method()
    keywords = {name: value for name, value in case.options.items() if name not in (*_PILOT_OPTIONS, "track_phase")}
    keywords |= {name: truth if name == "paths" else stored.moments.covariances(channel) for name in method.knows}
    scores = []
    for level, (snr_db, noise_var) in enumerate(zip(stored.snr_db, stored.noise_var, strict=True)):
        measured = Measurement(stored.data[level, trial], stored.sounding, noise_var, case.n_paths)
        start = time.perf_counter()
        found = method.estimator(measured, **keywords) if method.estimator else given[level, trial]
        attempt = _Attempt(_checked(found, case), 10 ** (-snr_db / 10), 0, time.perf_counter() - start)
        scores.append([_score(metric, case, scene, attempt, draws) for metric in metrics.values()])
    return scores


def _estimates(label: str, given: Any, stored: DataSet) -> Complexes:
    """One estimator's array, checked. Its axes of length 1 may have been dropped, as MATLAB does with trailing ones."""
    shape = (len(stored.snr_db), *stored.channels.shape)
    wanted = f"an array of shape {shape}: SNRs x trials x BS x MS antennas" + " x subcarriers" * (len(shape) == 5)
    if isinstance(given, str | os.PathLike):
        with _explained(given):
            variables = list_variables(Path(given))
            if "H_hat" not in variables and len(variables) > 1:
                raise ValueError(
                    f"it has no variable H_hat, only {', '.join(variables)}. Under the name H_hat, save {wanted}"
                )
            given = _load(variables["H_hat"] if "H_hat" in variables else only(variables, ())[1])
    try:
        values = finite_numbers("H_hat", given, wanted)
    except ValueError as error:
        raise ValueError(f"the estimates {label!r}: {str(error).partition(', or leave')[0]}") from None
    wanted_sides = tuple(side for side in shape if side > 1)
    if tuple(side for side in values.shape if side > 1) != wanted_sides:
        reversed_axes = ". Its axes are in the reverse order" if values.squeeze().shape[::-1] == wanted_sides else ""
        raise ValueError(f"the estimates {label!r} have shape {values.shape}: give {wanted}{reversed_axes}")
    values = values.reshape(shape)
    if slip := _slip(values[np.argmax(stored.snr_db), :_TRIALS_COMPARED], stored.channels[:_TRIALS_COMPARED]):
        warnings.warn(f"the estimates {label!r} {slip}. They are scored as they are", stacklevel=4)
    return values


def _slip(estimates: Complexes, channels: Complexes) -> str | None:
    """In words, a reading of the estimates that fits the channels far better than they do."""
    readings = {"": estimates, "conjugated": estimates.conj()}
    n_bs, n_ms = channels.shape[1:3]
    if n_ms > 1:  # on arrays that are not square, that is a reshape in the wrong order
        transposed = estimates.reshape(len(estimates), n_ms, n_bs, *channels.shape[3:]).swapaxes(1, 2)
        readings |= {"transposed": transposed, "transposed and conjugated": transposed.conj()}
    norms = np.linalg.norm(channels.reshape(len(channels), -1), axis=1, keepdims=True)
    truth = (channels.reshape(len(channels), -1) / norms).ravel()
    candidates = []
    for name, reading in readings.items():
        guess = (reading.reshape(len(channels), -1) / norms).ravel()
        factor = np.vdot(guess, truth) / (np.vdot(guess, guess).real or 1)
        scaled = f"multiplied by {factor.real if abs(factor.imag) < 0.05 * abs(factor) else factor:.3g}"
        for words, values in ((name, guess), (" and ".join(filter(None, (name, scaled))), factor * guess)):
            candidates.append((np.linalg.norm(values - truth) ** 2 / len(channels) + 1e-20, words))
    (as_given, _), (least, _) = candidates[0], min(candidates)
    error, words = next(each for each in candidates if _FAR_BETTER * each[0] <= least)  # the simplest that will do
    if least > _NO_FIT and estimates.any():
        return (
            "are not correlated with these channels. Unless the SNR is very low, check that they are of this data set"
        )
    if not words or error > _SOME_FIT:
        return None
    before, after = 10 * np.log10([as_given, error])
    return f"fit far better {words}: at the highest SNR, the NMSE would be {after:.1f} dB in place of {before:.1f} dB"
