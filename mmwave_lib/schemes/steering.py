"""The beams of adaptive beam training: probes for paths that it may have missed, and beams aimed at those it found.

Both public functions return phasors of modulus 1, of shape (slots, chains, antennas) for the BS and (slots, antennas)
for the MS. Directions are given as phase increments, so a beamwidth is 2π divided by the number of antennas. `bits` is
the number of bits with which the BS feeds a direction of departure back to the MS.

Steering beams to either side of a path is known as monopulse in radar, and as auxiliary beam pairs in Zhu, Choi and
Heath, "Auxiliary Beam Pair Enabled AoD and AoA Estimation in Closed-Loop Large-Scale Millimeter-Wave MIMO Systems",
IEEE Trans. Wireless Commun. 16(7), 2017. Those methods compute the angle from a ratio of two powers, whereas we fit the
paths to all the measurements. The probes are our own design.

The *illumination* of a pair of directions is the energy that the measurements so far would have received from a path of
gain 1 in those directions.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import circulant

from mmwave_lib.model.arrays import Complexes, Indices, Reals
from mmwave_lib.model.beams import Hardware, phasors
from mmwave_lib.schemes.aperture import Training

# One probe splits its power among this many directions of departure. Because the MS controls only its phases, only
# about this fraction of the power goes in those directions.
_DEPARTURES, _EFFICIENCY = 4, 0.8
# A peak of the residual is counted as at most this many noise variances, which is close to the threshold for a path.
# Without this cap, one such peak would attract every probe.
_MAX_EVIDENCE = 12
# This fraction of the mean illumination is added everywhere, so that directions which no beam has reached get a finite
# score.
_LEAST_ILLUMINATION = 0.1
# In beamwidths: how far to either side of a path the MS points its beam, and the spacing of the BS's beams.
_SQUINT, _GAP = 0.35, 0.8
# To serve two paths in one slot, the BS needs a pair of beams for each.
_CHAINS_FOR_TWO = 4


def probe_beams(training: Training, count: int, bits: int | None = None) -> tuple[Complexes, Complexes]:
    """Each slot probes all pairs of a few arrivals and a few departures, chosen where the most power may be missing."""
    hardware, chains = training.link.hardware, training.link.hardware.n_rf_bs
    missed = _missed_power(training)
    missed = missed.reshape(len(missed), -1)  # an MS with one antenna has a single departure
    bs, ms = _patterns(hardware.n_bs, missed.shape[0]), _patterns(hardware.n_ms, missed.shape[1])
    # The illumination that one probe adds to a pair of directions, relative to the mean illumination so far.
    added = np.float32(_EFFICIENCY * hardware.n_bs * hardware.n_ms / _DEPARTURES / training.data.size)
    allowed = _allowed_by_feedback(len(ms), bits)
    arrivals, departures = np.empty((count, chains), int), np.empty((count, _DEPARTURES), int)
    for slot in range(count):
        _, likeliest_departure = np.unravel_index(missed.argmax(), missed.shape)
        ms_gain = ms[likeliest_departure]
        for _ in range(2):  # the best arrivals for these departures, then the best departures for those arrivals
            arrivals[slot] = _peaks(bs @ (missed @ ms_gain), chains, bs)
            bs_gain = bs[arrivals[slot]].sum(axis=0)
            departures[slot] = _peaks(np.where(allowed, ms @ (bs_gain @ missed), 0), _DEPARTURES, ms)
            ms_gain = ms[departures[slot]].sum(axis=0)
        growth = 1 + np.outer(added * bs_gain, ms_gain)
        # Lower the score of the directions just probed, so that the next slots look elsewhere. The model would divide
        # by the square of the growth in illumination. The cube is a heuristic that moves the probes on sooner, and it
        # is written as a product because that is faster than a power.
        missed /= growth * growth * growth
    listening = _steered(2 * np.pi * arrivals / len(bs), hardware.n_bs, hardware.phase_bits)
    sending = _steered(-2 * np.pi * departures / len(ms), hardware.n_ms, None).sum(axis=1)
    return listening, phasors(np.angle(sending), hardware.phase_bits)


def aimed_beams(training: Training, count: int, bits: int | None = None) -> tuple[Complexes, Complexes]:
    """Aim at each known path in succession. Beams to either side of a path measure its direction and its gain."""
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
    # After every two visits the BS's RF chains exchange beams, which averages out the errors of their shifters.
    places = (np.arange(chains) + visit[:, None] // 2) % chains - (chains - 1) / 2
    at_bs = arrivals[path, None] + _GAP * places * 2 * np.pi / hardware.n_bs
    at_ms = _SQUINT * (-1) ** visit * 2 * np.pi / hardware.n_ms - departures[path]
    return _steered(at_bs, hardware.n_bs, hardware.phase_bits), _steered(at_ms, hardware.n_ms, hardware.phase_bits)


def _two_at_once(
    hardware: Hardware, arrivals: Reals, departures: Reals, visit: Indices, path: Indices
) -> tuple[Complexes, Complexes]:
    """Aim at two paths in each slot, and pair each path with every other in succession.

    With phase noise, the relative phase of two paths can be measured only in a slot that receives both.
    """
    n_paths = len(arrivals)
    partner = (path + 1 + visit % (n_paths - 1)) % n_paths  # each of the other paths in turn
    pair = np.column_stack((path, partner))
    # Half of the BS's RF chains form beams around each path of the pair.
    place, side = np.divmod((np.arange(hardware.n_rf_bs) + visit[:, None]) % hardware.n_rf_bs, 2)
    centre = (hardware.n_rf_bs // 2 - 1) / 2
    at_bs = arrivals[np.take_along_axis(pair, side, axis=1)] + _GAP * (place - centre) * 2 * np.pi / hardware.n_bs
    # The MS points to one side of the first path and to the other side of the second. In each round of visits a path is
    # first once and second once, so it is measured from both sides.
    at_ms = _SQUINT * np.array([1, -1]) * 2 * np.pi / hardware.n_ms - departures[pair]
    first, second = _steered(at_ms.T, hardware.n_ms, None)
    sending = np.angle(first + 1j ** visit[:, None] * second)  # their relative phase advances by 90° at each visit
    return _steered(at_bs, hardware.n_bs, hardware.phase_bits), phasors(sending, hardware.phase_bits)


def _missed_power(training: Training) -> Reals:
    """The expected power of a missed path, given the residual, up to a constant factor: (arrivals, departures)."""
    fit = training.fit
    explained, illumination = training.search.grid.surface(fit.residual)
    evidence = np.minimum(explained * fit.residual.size / (fit.cost + 1e-30), _MAX_EVIDENCE)
    relative = illumination / illumination.mean() + _LEAST_ILLUMINATION
    # The odds that a path is present are proportional to exp(evidence) / illumination. If it is present, its expected
    # power is proportional to (1 + evidence) / illumination.
    power = np.exp(evidence) * (1 + evidence) / relative**2
    return np.where(explained > 0, power, 0).astype(np.float32)  # 0 marks a point that is not a direction


def _allowed_by_feedback(n_points: int, bits: int | None) -> NDArray[np.bool_]:
    """Which points of the grid of departures can be fed back with this many bits."""
    if bits is None:
        return np.full(n_points, True)
    return np.isin(np.arange(n_points), np.arange(2**bits) * n_points // 2**bits)


@lru_cache(maxsize=4)
def _patterns(n_antennas: int, n_points: int) -> Reals:
    """The power pattern, 1 at its peak, of the beam steered at each point of a grid: (points, points)."""
    return circulant(np.abs(np.fft.fft(np.ones(n_antennas), n_points) / n_antennas) ** 2).astype(np.float32)


def _peaks(score: Reals, count: int, patterns: Reals) -> list[int]:
    """The `count` highest points of `score`. After each is chosen, the score inside its beam is suppressed."""
    points = []
    for _ in range(count):
        points.append(int(score.argmax()))
        score = score * (1 - patterns[points[-1]]) ** 2
    return points


def _steered(increments: Reals, n_antennas: int, bits: int | None) -> Complexes:
    """The phasors of a beam steered at each increment: (*increments.shape, antennas)."""
    return phasors(increments[..., None] * np.arange(n_antennas), bits)
