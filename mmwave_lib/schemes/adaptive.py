"""The schemes `scan` and `adaptive`: compressive training with the whole array, and adaptive beam training after it.

Training with random phases, followed by Newton refinement of the paths, is due to Marzi, Ramasamy and Madhow,
"Compressive Channel Estimation and Tracking for Large Arrays in mm-Wave Picocells", 2016.
The division of the slots between the search and the aimed beams is ours.

The MS changes only the phases of its antennas, so all of them send the same power.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from mmwave_lib.estimators.ml import MAX_ORDER
from mmwave_lib.model.arrays import Complexes
from mmwave_lib.model.beams import Hardware, phasors
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.checks import positive_number, whole_number
from mmwave_lib.model.link import Link
from mmwave_lib.schemes.aperture import Round, Training
from mmwave_lib.schemes.steering import aimed_beams, probe_beams

_MIN_SLOTS, MAX_SLOTS = 6, 2048
# The first scan takes this percentage of the slots. In a short training that is too few to find any path, so the scan
# takes half of the slots instead, up to `_SHORT_SCAN`.
_FIRST_SCAN_PERCENT, _SHORT_SCAN = 39, 20
# One slot in this many measures the errors of the BS's phase shifters, and gives one output in place of N_RF.
_CHECK_EVERY = 50
# The search, scan and probes together, takes one of these percentages of the slots. Streets have more weak rays than
# `_search_length` assumes, so the smallest percentage was tuned on ray-traced links, as notebook 16 describes.
_SEARCH_PERCENTS = np.array([70, 75, 80, 85])
# The share of the search that goes to each round of probes, and of the other slots to the first of two aimed rounds.
_PROBE_SHARES, _FIRST_AIM_SHARE = (0.22, 0.15, 0.08), 0.3
# The constants of the two errors that `_search_length` weighs. Notebooks 20 and 20a derive their form.
_MISSED, _AIMED = 25, 3.9
# A scan that found no path is taken to have this SNR, so that the first of those errors stays finite.
_LEAST_SNR = 1e-3


def scan(
    link: Link,
    n_paths: int,
    slots: int = 300,
    energy: float | None = None,
    counted: bool = False,
    track_phase: bool = True,
    min_paths: int = 0,
) -> Paths:
    """Train with fixed random phases on the whole array, and estimate by maximum likelihood. It needs no feedback.

    `energy` is the energy of one slot, N_RF by default. A path is detected if it is too strong to be explained by the
    noise and the errors of the phase shifters. At most `n_paths` paths are returned, unless `counted` is true, in
    which case `n_paths` is ignored. If fewer than `min_paths` are detected, the most likely other paths are added, so
    that the receiver has a direction for each of its beams. With `track_phase`, the data is tested for phase noise and
    a frequency offset, and these are removed if they are found.
    """
    whole_number("slots", slots, _MIN_SLOTS, MAX_SLOTS)
    energy, max_paths = _slot_energy(link, energy), _max_paths(n_paths, counted)
    whole_number("min_paths", min_paths, 0, max_paths)
    return _begin(link, energy, slots, slots // _CHECK_EVERY, track_phase).strongest(max_paths, min_paths)


def adaptive(
    link: Link,
    n_paths: int,
    slots: int = 300,
    energy: float | None = None,
    counted: bool = False,
    track_phase: bool = True,
    feedback_bits: int | None = None,
    min_paths: int = 0,
) -> Paths:
    """Scan, probe the likeliest weak paths, and aim the remaining slots at the paths found. Options are as for `scan`.

    The BS sends at most six feedback messages to the MS: one to prolong the scan, and one before each round of probes
    or of aimed beams. They take no slots and have no errors. Each angle of departure in them is rounded to
    `feedback_bits` bits, or is exact if that is None.
    """
    whole_number("slots", slots, _MIN_SLOTS, MAX_SLOTS)
    energy, max_paths = _slot_energy(link, energy), _max_paths(n_paths, counted)
    whole_number("min_paths", min_paths, 0, max_paths)
    if feedback_bits is not None:
        whole_number("feedback_bits", feedback_bits, 1, 16)

    # Step 1: a scan finds the strong paths, and gives an estimate of the SNR.
    short_scan = min(_SHORT_SCAN, (slots + 1) // 2)
    first = max(slots * _FIRST_SCAN_PERCENT // 100, short_scan)
    training = _begin(link, energy, first, slots // _CHECK_EVERY, track_phase)

    # Step 2: divide the other slots. At a low SNR the search is longer, and the scan goes on.
    more_scanning, probe_rounds = _divide_search(_search_length(training, slots), first)
    if more_scanning:
        training.send(_random_round(link.hardware, energy, more_scanning, checks=0, seed=1))
        training.refit(fixed=True)
    aiming = slots - training.slots - sum(probe_rounds)
    first_aim = round(_FIRST_AIM_SHARE * aiming)

    def steer(choose_beams: Callable[..., tuple[Complexes, Complexes]], count: int) -> None:
        if count > 0:
            training.send(Round(link.hardware, energy, *choose_beams(training, count, feedback_bits)))
            training.refit()

    # Step 3: probe for weak paths.
    for count in probe_rounds:
        steer(probe_beams, count)

    # Step 4: aim at the paths. As long as no path has been found, keep probing instead.
    for count in (first_aim, aiming - first_aim):
        steer(aimed_beams if len(training.fit.gains) else probe_beams, count)
    return training.strongest(max_paths, min_paths)


def _slot_energy(link: Link, energy: float | None) -> float:
    return link.hardware.n_rf_ms if energy is None else positive_number("energy", energy)


def _max_paths(n_paths: int, counted: bool) -> int:
    return MAX_ORDER if counted else whole_number("n_paths", n_paths, 1)


def _divide_search(searching: int, scanned: int) -> tuple[int, list[int]]:
    """The further slots of scanning, and the slots of each round of probes, in a search of `searching` slots."""
    # Each round takes its share of the search. If the first scan has left too few slots, all are scaled down.
    shared_out = min(searching, (searching - scanned) / sum(_PROBE_SHARES))
    probe_rounds = [int(share * shared_out) for share in _PROBE_SHARES]
    spare = searching - scanned - sum(probe_rounds)
    only_rounding = spare <= len(probe_rounds)
    return (0 if only_rounding else spare), probe_rounds


def _begin(link: Link, energy: float, count: int, checks: int, track_phase: bool = True) -> Training:
    """Send and fit the first scan, of `count` slots.

    In `checks` of those slots all the BS's chains get the same phases. Any difference between their outputs is then
    due to the errors of the phase shifters, which lets us estimate the variance of those errors.
    """
    training = Training(link, track_phase)
    power = training.send(_random_round(link.hardware, energy, count, checks, seed=0))
    if not power.any():
        raise ValueError("every measurement is zero: give the link a channel that is not all zeros, or some noise")
    if checks and link.hardware.n_rf_bs > 1:
        # For chains with equal phases, the last output of `Round` is their sum and the others are their differences.
        differences = power[:checks, :-1]
        training.error_var = float(differences.mean() / power[checks:].mean())
    training.refit(fixed=True)
    return training


@lru_cache(maxsize=32)
def _random_round(hardware: Hardware, energy: float, count: int, checks: int, seed: int) -> Round:
    """Random 2-bit phases, which both ends know beforehand."""
    rng, levels = np.random.default_rng(seed), phasors(np.pi / 2 * np.arange(4), hardware.phase_bits)
    listening = levels[rng.integers(4, size=(count, hardware.n_rf_bs, hardware.n_bs))]
    listening[:checks] = listening[:checks, :1]
    return Round(hardware, energy, listening, levels[rng.integers(4, size=(count, hardware.n_ms))])


def _search_length(training: Training, slots: int) -> int:
    """How many of the slots should look for paths, if the others aim at them.

    With Rayleigh gains, the paths that a search of n slots misses add about 25 L² / (n N_RF snr)² to the NMSE. The
    paths that are found have an NMSE of 3.9 L² / (m N_BS N_MS snr) after m aimed slots. Here snr is the SNR of one
    measurement of the scan. We minimise the sum of the two errors, without their common factor L² / snr.
    """
    hardware, power = training.link.hardware, np.abs(training.data) ** 2
    heard = power.sum() / power.max()  # in the units of the fit, whose data has a peak of 1
    noise = training.fit.cost + 1e-30
    snr = max(heard / noise - 1, _LEAST_SNR)
    lengths = np.maximum(_SEARCH_PERCENTS * slots // 100, training.slots)
    missed = _MISSED / (lengths * hardware.n_rf_bs) ** 2 / snr
    aimed = _AIMED / ((slots - lengths) * hardware.n_bs * hardware.n_ms)
    return int(lengths[np.argmin(missed + aimed)])
