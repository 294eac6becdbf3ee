"""Where adaptive beam training steers next: probes for the paths that it may have missed, and beams at those it found.

Both return unit phasors, (slots, chains, antennas) for the BS and (slots, antennas) for the MS. Directions are phase
increments, and a beamwidth is 2π over the number of antennas. `bits` is the length of a departure that is fed back.

Beams to either side of a path are radar's monopulse, and the auxiliary beam pairs of Zhu, Choi and Heath, "Auxiliary
Beam Pair Enabled AoD and AoA Estimation in Closed-Loop Large-Scale Millimeter-Wave MIMO Systems", IEEE Trans. Wireless
Commun. 16(7), 2017. They read the angle off a ratio of powers, where we fit all the measurements. The probes are ours.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import circulant

from mmwave_lib.model.arrays import Complexes, Indices, Reals
from mmwave_lib.model.beams import Hardware, phasors
from mmwave_lib.schemes.aperture import Training

# One probe splits its power over this many departures. Phases alone send about this share of it their way.
_DEPARTURES, _EFFICIENCY = 4, 0.8
# A peak this many noise variances high is nearly a path already. The cap keeps it from taking every probe.
_MOST_EVIDENCE = 12
# Added to the illumination, over its mean, so that a direction which no beam has reached gets a finite score.
_LEAST_ILLUMINATION = 0.1
# In beamwidths: the MS's squint to either side of a path, which notebook 20 explains, and the gap between BS beams.
_SQUINT, _GAP = 0.35, 0.8
# To serve two paths in one slot, the BS needs a pair of beams for each.
_CHAINS_FOR_TWO = 4


def probe_beams(training: Training, count: int, bits: int | None = None) -> tuple[Complexes, Complexes]:
    """Each slot illuminates the crossings of a few arrivals and a few departures, where a missed path is likeliest."""
    hardware, chains = training.link.hardware, training.link.hardware.n_rf_bs
    missed = _missed_power(training)
    missed = missed.reshape(len(missed), -1)  # an MS with one antenna has a single departure
    bs, ms = _patterns(hardware.n_bs, missed.shape[0]), _patterns(hardware.n_ms, missed.shape[1])
    # What one probe adds to the illumination of a crossing, over the mean so far.
    added = np.float32(_EFFICIENCY * hardware.n_bs * hardware.n_ms / _DEPARTURES / training.data.size)
    nameable = _nameable(len(ms), bits)
    arrivals, departures = np.empty((count, chains), int), np.empty((count, _DEPARTURES), int)
    for slot in range(count):
        _, likeliest_departure = np.unravel_index(missed.argmax(), missed.shape)
        ms_gain = ms[likeliest_departure]
        for _ in range(2):  # the best arrivals for these departures, then the best departures for those arrivals
            arrivals[slot] = _peaks(bs @ (missed @ ms_gain), chains, bs)
            bs_gain = bs[arrivals[slot]].sum(axis=0)
            departures[slot] = _peaks(np.where(nameable, ms @ (bs_gain @ missed), 0), _DEPARTURES, ms)
            ms_gain = ms[departures[slot]].sum(axis=0)
        growth = 1 + np.outer(added * bs_gain, ms_gain)
        # The next slots must look where this one does not. The score itself would fall as the square of the growth:
        # the cube is a heuristic, which moves the probes on sooner. Products are faster than a power.
        missed /= growth * growth * growth
    listening = _steered(2 * np.pi * arrivals / len(bs), hardware.n_bs, hardware.phase_bits)
    sending = _steered(-2 * np.pi * departures / len(ms), hardware.n_ms, None).sum(axis=1)
    return listening, phasors(np.angle(sending), hardware.phase_bits)


def aimed_beams(training: Training, count: int, bits: int | None = None) -> tuple[Complexes, Complexes]:
    """The paths take turns. Beams to either side of a path measure its direction as well as its gain."""
    hardware, chains = training.link.hardware, training.link.hardware.n_rf_bs
    arrivals = training.fit.increments[0]
    departures = training.fit.increments[1] if hardware.n_ms > 1 else np.zeros_like(arrivals)
    if bits is not None:
        departures = np.angle(phasors(departures, bits))
    visit, path = np.divmod(training.slots + np.arange(count), len(arrivals))  # each slot is one visit to one path
    has_phase_noise = any(training.oscillator.variances)
    can_serve_two = len(arrivals) > 1 and chains >= _CHAINS_FOR_TWO
    if has_phase_noise and can_serve_two:
        return _two_at_once(hardware, arrivals, departures, visit, path)
    # The BS's chains swap beams from one pair of visits to the next, which averages their errors.
    places = (np.arange(chains) + visit[:, None] // 2) % chains - (chains - 1) / 2
    at_bs = arrivals[path, None] + _GAP * places * 2 * np.pi / hardware.n_bs
    at_ms = _SQUINT * (-1) ** visit * 2 * np.pi / hardware.n_ms - departures[path]
    return _steered(at_bs, hardware.n_bs, hardware.phase_bits), _steered(at_ms, hardware.n_ms, hardware.phase_bits)


def _two_at_once(
    hardware: Hardware, arrivals: Reals, departures: Reals, visit: Indices, path: Indices
) -> tuple[Complexes, Complexes]:
    """With phase noise, only paths that share a slot show the phase between them. So each takes a changing partner."""
    n_paths = len(arrivals)
    partner = (path + 1 + visit % (n_paths - 1)) % n_paths  # each of the other paths in turn
    pair = np.column_stack((path, partner))
    # Half of the BS's chains lie across each path of the pair.
    place, side = np.divmod((np.arange(hardware.n_rf_bs) + visit[:, None]) % hardware.n_rf_bs, 2)
    centre = (hardware.n_rf_bs // 2 - 1) / 2
    at_bs = arrivals[np.take_along_axis(pair, side, axis=1)] + _GAP * (place - centre) * 2 * np.pi / hardware.n_bs
    # The MS squints to one side of the first and the other side of the second: each path is both in every visit.
    at_ms = _SQUINT * np.array([1, -1]) * 2 * np.pi / hardware.n_ms - departures[pair]
    first, second = _steered(at_ms.T, hardware.n_ms, None)
    sending = np.angle(first + 1j ** visit[:, None] * second)  # a further quarter turn between them at each visit
    return _steered(at_bs, hardware.n_bs, hardware.phase_bits), phasors(sending, hardware.phase_bits)


def _missed_power(training: Training) -> Reals:
    """The power that a missed path is expected to hold, given the residual, up to a factor: (arrivals, departures)."""
    fit = training.fit
    explained, illumination = training.search.grid.surface(fit.residual)
    evidence = np.minimum(explained * fit.residual.size / (fit.cost + 1e-30), _MOST_EVIDENCE)
    relative = illumination / illumination.mean() + _LEAST_ILLUMINATION
    # The odds of a path go as exp(evidence) / illumination, and its power as (1 + evidence) / illumination.
    power = np.exp(evidence) * (1 + evidence) / relative**2
    return np.where(explained > 0, power, 0).astype(np.float32)  # no real direction explains exactly nothing


def _nameable(n_points: int, bits: int | None) -> NDArray[np.bool_]:
    """Which points of the grid of departures the feedback can name."""
    if bits is None:
        return np.full(n_points, True)
    return np.isin(np.arange(n_points), np.arange(2**bits) * n_points // 2**bits)


@lru_cache(maxsize=4)
def _patterns(n_antennas: int, n_points: int) -> Reals:
    """The power pattern, 1 at its peak, of the beam steered at each point of a grid: (points, points)."""
    return circulant(np.abs(np.fft.fft(np.ones(n_antennas), n_points) / n_antennas) ** 2).astype(np.float32)


def _peaks(score: Reals, count: int, patterns: Reals) -> list[int]:
    """The highest points, each outside the beams of those before."""
    points = []
    for _ in range(count):
        points.append(int(score.argmax()))
        score = score * (1 - patterns[points[-1]]) ** 2
    return points


def _steered(increments: Reals, n_antennas: int, bits: int | None) -> Complexes:
    """The phasors of a beam steered at each increment: (*increments.shape, antennas)."""
    return phasors(increments[..., None] * np.arange(n_antennas), bits)
