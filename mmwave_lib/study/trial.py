"""One trial: draw a channel, let each scheme sound it, and score the estimates."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mmwave_lib.analysis.bounds import Bound
from mmwave_lib.analysis.metrics import _has_elevations
from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.channel import Paths, complex_normal
from mmwave_lib.model.drift import MovingPaths
from mmwave_lib.model.link import Link, shifter_errors
from mmwave_lib.study._scenario import as_array, response
from mmwave_lib.study.case import CHANNELS as CHANNELS
from mmwave_lib.study.case import N_ANTENNAS as N_ANTENNAS
from mmwave_lib.study.case import Case
from mmwave_lib.study.schemes import Scheme
from mmwave_lib.study.scores import METRICS, Metric, Outcome, rebuilt
from mmwave_lib.study.sharing import Replay, batches, estimates_by_level

# Each purpose has its own random stream, so that drawing more for one changes no other.
_CHANNEL, _NOISE, _ERRORS, _SYMBOLS, _HEADING, _SCATTER = range(6)
# What this process has run once. A scheme's first call builds tables that it keeps, so that call is not timed.
_WARMED_UP: set[str] = set()


def run_trial(
    cases: Sequence[Case], metrics: Sequence[str | Metric], schemes: Mapping[str, Scheme], seed: int, trial: int
) -> Reals:
    """One row for each case: the slots and the energy that it sent, then its scores.

    Every case restarts the same random streams, so its result depends on no other case.
    """
    draws, table = _Draws(seed, trial), []
    scorers = [METRICS[metric] if isinstance(metric, str) else metric for metric in metrics]
    timed = any(metric.timed for metric in scorers)
    for case, snrs in ((case, [case.snr_db]) for case in cases) if timed else batches(cases, schemes):
        scene, noise_vars = draws.scene(case), [10 ** (-snr / 10) for snr in snrs]
        with _naming(case, trial):
            method = case._scheme(schemes)._method(case.sounding)
            keywords = method.settings(case) | {name: _known(name, case, scene) for name in method.knows}
            if timed and (key := repr(case)) not in _WARMED_UP:
                _WARMED_UP.add(key)
                estimates_by_level(method, draws.link(case, scene, noise_vars), case, keywords)
            link, start = draws.link(case, scene, noise_vars), time.perf_counter()
            estimates = estimates_by_level(method, link, case, keywords)
            seconds = time.perf_counter() - start - link.seconds
            _check_budget(case, link)
            for found, noise_var in zip(estimates, noise_vars, strict=True):
                attempt = _Attempt(_checked(found, case), noise_var, link.slots, seconds)
                table.append(
                    [link.slots, link.energy, *(_score(each, case, scene, attempt, draws) for each in scorers)]
                )
    return np.array(table, float)


@contextmanager
def _naming(case: Case, trial: int) -> Iterator[None]:
    """Give an error one line, which names the scheme and the trial. The original stays above it in the traceback."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        kind = ValueError if isinstance(error, ValueError) else OSError if isinstance(error, OSError) else RuntimeError
        cause = " ".join(str(error).split())
        cause = cause if type(error) is ValueError else f"{type(error).__name__}: {cause}"
        raise kind(f"the scheme {case._name!r} failed in trial {trial}: {cause}") from error


class _Scene(NamedTuple):
    """The true channel of a case."""

    truth: Paths | None
    drawn: Complexes  # as the scenario gave it
    channel: Complexes  # in the first slot, with any diffuse power
    doppler_deg: Reals | None = None  # of each path, if they move

    def channel_at(self, slot: float) -> Complexes:
        if self.truth is None or self.doppler_deg is None:
            return self.channel
        return MovingPaths(self.truth, self.doppler_deg, *self.channel.shape).channel(slot)


class _Attempt(NamedTuple):
    """A scheme's answer at one noise level, and what it took."""

    found: Any
    noise_var: float
    slots: int
    seconds: float


class _TimedLink(Link):
    """It adds up the time spent in simulating the channel, which is no part of an estimator's."""

    seconds = 0.0

    def measure(self, *arguments: Any, **keywords: Any) -> Complexes:
        start = time.perf_counter()
        heard = super().measure(*arguments, **keywords)
        self.seconds += time.perf_counter() - start
        return heard


class _Draws:
    """Everything that is random in one trial."""

    def __init__(self, seed: int, trial: int) -> None:
        self._seed, self._trial = seed, trial
        self._noise = Replay(self.stream(_NOISE))
        self._symbols = self.stream(_SYMBOLS)
        self._first_symbol = self._symbols.bit_generator.state
        self._channels: dict[tuple, tuple[Paths | None, Complexes]] = {}

    def stream(self, purpose: int) -> np.random.Generator:
        """This purpose's random numbers, from their start."""
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(self._trial, purpose)))

    def symbols(self) -> np.random.Generator:
        """The data symbols' stream, back at its start. Every score asks, and to rewind is quicker than to seed anew."""
        self._symbols.bit_generator.state = self._first_symbol
        return self._symbols

    def scene(self, case: Case) -> _Scene:
        scenario, n_paths, shape = key = case._scenario, case.n_paths, case.sounding.shape
        if key not in self._channels:
            self._channels[key] = scenario._draw(self.stream(_CHANNEL), n_paths, shape, self._trial)
        truth, channel = self._channels[key]
        if case.diffuse_power:
            scattered = case.diffuse_power * float(np.mean(np.abs(channel) ** 2))
            return _Scene(truth, channel, channel + complex_normal(self.stream(_SCATTER), channel.shape, scattered))
        if truth is None or not case.doppler_deg:
            return _Scene(truth, channel, channel)
        heading = self.stream(_HEADING).uniform(0, 2 * np.pi)
        return _Scene(truth, channel, channel, case.doppler_deg * np.cos(truth.aod - heading))

    def link(self, case: Case, scene: _Scene, noise_vars: list[float]) -> _TimedLink:
        errors = None
        if case.has_shifter_errors:
            errors = shifter_errors(self.stream(_ERRORS), case.hardware, case.phase_error_deg, case.gain_error_db)
        return _TimedLink(
            scene.channel if scene.truth is None or scene.doppler_deg is None else scene.truth,
            case.hardware,
            noise_vars if len(noise_vars) > 1 else noise_vars[0],
            self._noise.rewound(),
            errors,
            jitter_deg=case.jitter_deg,
            walk_deg=case.walk_deg,
            offset_deg=case.offset_deg,
            doppler_deg=scene.doppler_deg,
            sounding=case._scenario.sounding,
        )


def _known(name: str, case: Case, scene: _Scene) -> Any:
    """One of the things that a `Method` knows."""
    if name == "covariances":
        return case._scenario._learnt(case.n_paths, scene.drawn.shape).covariances(scene.drawn)
    paths_suffice = scene.truth is not None and not case.diffuse_power
    return scene.truth if name == "paths" or paths_suffice else scene.channel


def _check_budget(case: Case, link: Link) -> None:
    energy = (case.slots or math.inf) * case.n_rf_ms
    if link.slots > (case.slots or math.inf) or link.energy > energy * (1 + 1e-9):
        raise ValueError(
            f"it sent {link.slots} slots with a total energy of {link.energy:g}, but the budget slots={case.slots} "
            f"allows {case.slots} with {energy:g} units of energy in all"
        )


def _checked(found: Any, case: Case) -> Paths | Bound | Complexes:
    """What a scheme returned, or else an error that says what is wrong with it."""
    if isinstance(found, Paths | Bound):
        return found
    if isinstance(found, list) and found and isinstance(found[0], Paths):  # a set for each subcarrier
        found = response(found, case.sounding)
    return as_array("its estimate", found, case.sounding.shape)


def _score(metric: Metric, case: Case, scene: _Scene, attempt: _Attempt, draws: _Draws) -> float:
    truth, found = scene.truth, attempt.found
    if metric.timed:
        return attempt.seconds
    if isinstance(found, Bound) and metric.bound:
        return metric.bound(found)
    if metric.needs_paths:
        if not isinstance(found, Paths):
            raise ValueError(f"the metric {metric.label!r} needs paths, and the estimate is a matrix")
        if case.n_ms == 1:  # one antenna sees no direction
            truth, found = (each and replace(each, aod=0 * each.aod) for each in (truth, found))
    elif isinstance(found, Paths) and (case._scenario.sounding or scene.channel.ndim == 3):
        found = case.sounding.response(found)  # paths do not know their panels and subcarriers
    elif isinstance(found, Paths) and _has_elevations(found):
        found = rebuilt(found, scene.channel)  # a rate would take these for the paths of a panel

    last_slot = max(attempt.slots - 1, 0)
    channel = scene.channel_at(last_slot if metric.at_end else last_slot / 2)
    if case.drifts and not metric.needs_paths:
        # No estimator can tell the oscillators' mean phase from the channel's, and no beam depends on it.
        common_phase = np.angle(np.vdot(channel, rebuilt(found, channel)))
        channel = channel * np.exp(1j * common_phase)
    n_streams = min(case.n_rf, case.n_rf_ms)
    value = metric.score(Outcome(truth, channel, found, n_streams, attempt.noise_var, draws.symbols()))
    is_real = isinstance(value, float) or (np.ndim(value) == 0 and np.asarray(value).dtype.kind in "biuf")
    if not (is_real and math.isfinite(value)):
        raise ValueError(f"the metric {metric.label!r} gave {value!r}, which is not one finite real number")
    return value
