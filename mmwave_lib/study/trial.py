"""One trial: draw paths, build H, let each scheme sound it, and score the estimates."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mmwave_lib.analysis.bounds import cramer_rao
from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.channel import Paths, complex_normal
from mmwave_lib.model.drift import MovingPaths
from mmwave_lib.model.link import Hardware, Link, shifter_errors
from mmwave_lib.model.training import sound_block
from mmwave_lib.schemes.selection import trained_antennas
from mmwave_lib.schemes.sweep import CHANNEL, sound_panels
from mmwave_lib.study.case import CHANNELS, N_ANTENNAS, Case
from mmwave_lib.study.schemes import Scheme
from mmwave_lib.study.scores import METRICS, Metric, Outcome, rebuilt
from mmwave_lib.study.sharing import Replay, batches, estimates_by_level

# Each purpose has its own random stream, so that drawing more for one changes no other.
_CHANNEL, _NOISE, _ERRORS, _SYMBOLS, _HEADING, _SCATTER = range(6)
_NMSES = ("nmse_db", "nmse_end_db")  # the same, where nothing moves


def run_trial(
    cases: Sequence[Case], metrics: Sequence[str], schemes: Mapping[str, Scheme], seed: int, trial: int
) -> Reals:
    """One row for each case: the slots and the energy that it sent, then its scores.

    Every case restarts the same random streams, so its result depends on no other case.
    """
    draws, table = _Draws(seed, trial), []
    for case, snrs in batches(cases, schemes):
        if case.channel == "wideband" and not set(metrics) <= set(_NMSES):
            raise ValueError(f"metrics={list(metrics)}: the wideband channel is scored by 'nmse_db' alone")
        noise_vars = [10 ** (-snr / 10) for snr in snrs]
        scene = draws.scene(case)
        link = draws.link(case, scene, noise_vars)
        if case.scheme == "crb":
            scores = [_bounds(case, scene.truth, link, metrics)]
        else:
            run = schemes[case.scheme].run
            estimates = estimates_by_level(run, link, case) if run else [scene.truth]  # "perfect" has no `run`
            scores = [
                [_score(METRICS[name], case, scene, link.slots, found, noise_var, draws) for name in metrics]
                for found, noise_var in zip(estimates, noise_vars, strict=True)
            ]
        table += [[link.slots, link.energy, *row] for row in scores]
    return np.array(table, float)


class _Scene(NamedTuple):
    """The true channel of a case."""

    truth: Paths
    channel: Complexes  # in the first slot, with any diffuse power
    doppler_deg: Reals | None  # of each path, if they move

    def channel_at(self, slot: float) -> Complexes:
        if self.doppler_deg is None:
            return self.channel
        return MovingPaths(self.truth, self.doppler_deg, *self.channel.shape).channel(slot)


class _Draws:
    """Everything that is random in one trial."""

    def __init__(self, seed: int, trial: int) -> None:
        self._seed, self._trial = seed, trial
        self._noise = Replay(self.stream(_NOISE))
        self._symbols = self.stream(_SYMBOLS)
        self._first_symbol = self._symbols.bit_generator.state
        self._channels: dict[tuple[str, int], tuple[Paths, Complexes]] = {}

    def stream(self, purpose: int) -> np.random.Generator:
        """This purpose's random numbers, from their start."""
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(self._trial, purpose)))

    def symbols(self) -> np.random.Generator:
        """The data symbols' stream, back at its start. Every score asks, and to rewind is quicker than to seed anew."""
        self._symbols.bit_generator.state = self._first_symbol
        return self._symbols

    def scene(self, case: Case) -> _Scene:
        key = (case.channel, case.n_paths)
        if key not in self._channels:
            truth = CHANNELS[case.channel](self.stream(_CHANNEL), case.n_paths)
            channel = CHANNEL.response(truth) if case.channel == "wideband" else truth.channel(N_ANTENNAS, N_ANTENNAS)
            self._channels[key] = truth, channel
        truth, channel = self._channels[key]
        if case.diffuse_power:
            scattered = case.diffuse_power * float(np.mean(np.abs(channel) ** 2))
            channel = channel + complex_normal(self.stream(_SCATTER), channel.shape, scattered)
        if not case.doppler_deg:
            return _Scene(truth, channel, None)
        heading = self.stream(_HEADING).uniform(0, 2 * np.pi)
        return _Scene(truth, channel, case.doppler_deg * np.cos(truth.aod - heading))

    def link(self, case: Case, scene: _Scene, noise_vars: list[float]) -> Link:
        hardware = Hardware(N_ANTENNAS, N_ANTENNAS, case.n_rf, case.n_rf, phase_bits=case.phase_bits)
        errors = None
        if case.has_shifter_errors:
            errors = shifter_errors(self.stream(_ERRORS), hardware, case.phase_error_deg, case.gain_error_db)
        return Link(
            scene.channel if scene.doppler_deg is None else scene.truth,
            hardware,
            noise_vars if len(noise_vars) > 1 else noise_vars[0],
            self._noise.rewound(),
            errors,
            jitter_deg=case.jitter_deg,
            walk_deg=case.walk_deg,
            offset_deg=case.offset_deg,
            doppler_deg=scene.doppler_deg,
        )


def _score(
    metric: Metric, case: Case, scene: _Scene, slots: int, found: Paths, noise_var: float, draws: _Draws
) -> float:
    """One score of what a training of so many `slots` has `found`."""
    last_slot = max(slots - 1, 0)
    channel = scene.channel_at(last_slot if metric.at_end else last_slot / 2)
    if case.drifts:
        # No estimator can tell the oscillators' mean phase from the channel's, and no beam depends on it.
        common_phase = np.angle(np.vdot(channel, rebuilt(found, channel)))
        channel = channel * np.exp(1j * common_phase)
    return metric.score(Outcome(scene.truth, channel, found, case.n_rf, noise_var, draws.symbols()))


def _bounds(case: Case, truth: Paths, link: Link, metrics: Sequence[str]) -> list[float]:
    """The Cramér-Rao bound on each metric, for the training that the case's options describe."""
    if case.channel == "wideband":
        _, sounding = sound_panels(link, **case.options)
        return [cramer_rao(truth, noise_var=link.noise_var, sounding=sounding).nmse] * len(metrics)
    rows, columns = trained_antennas(link.hardware, **case.options)
    _, noise_var = sound_block(link, rows, columns)
    bound = cramer_rao(truth, rows, columns, noise_var)
    known = dict.fromkeys(_NMSES, bound.nmse) | {"angle_rmse_deg": (bound.aoa_var[0] + bound.aod_var[0]) / 2}
    if not set(metrics) <= set(known):
        raise ValueError(f"metrics={list(metrics)}: the scheme 'crb' bounds only {', '.join(known)}")
    return [known[metric] for metric in metrics]
