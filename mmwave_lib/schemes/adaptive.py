"""The schemes `scan` and `adaptive`: compressive training with the whole array, and adaptive beam training after it.

Training with random phases, followed by Newton refinement of the paths, is due to Marzi, Ramasamy and Madhow,
"Compressive Channel Estimation and Tracking for Large Arrays in mm-Wave Picocells", 2016.
The division of the slots between the search and the aimed beams is ours.

The MS only ever turns phases, so all its antennas send the same power.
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
# The first scan takes this percentage of the slots. In a short training it takes half, up to what a few paths need.
_FIRST_SCAN_PERCENT, _SHORT_SCAN = 39, 20
# One slot in this many measures the errors of the BS's phase shifters, and gives one output in place of N_RF.
_CHECK_EVERY = 50
# The search, scan and probes together, takes one of these percentages of the slots. Streets have more weak rays than
# the model of `_search_length`, so the least was tuned on ray-traced links. Notebook 16 says on which.
_SEARCH_PERCENTS = np.array([70, 75, 80, 85])
# The share of the search that goes to each round of probes, and of the other slots to the first of two aimed rounds.
_PROBE_SHARES, _FIRST_AIM_SHARE = (0.22, 0.15, 0.08), 0.3
# The constants of the two errors that `_search_length` weighs. Notebook 20 derives their form.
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
    """Sound with fixed random phases over the whole aperture, and fit by maximum likelihood. Nothing is fed back.

    `energy` is that of one slot, N_RF by default. Paths are kept if they stand out of the noise and of the shifters'
    errors: no more than `n_paths` of them, unless `counted`. With `track_phase`, the data is tested for phase noise and
    a frequency offset, and what is found is removed. If fewer than `min_paths` stand out, the likeliest others are
    added, so that a receiver has somewhere to point each of its beams.
    """
    whole_number("slots", slots, _MIN_SLOTS, MAX_SLOTS)
    energy, most = _slot_energy(link, energy), _most_paths(n_paths, counted)
    whole_number("min_paths", min_paths, 0, most)
    return _begin(link, energy, slots, slots // _CHECK_EVERY, track_phase).strongest(most, min_paths)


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

    The BS speaks to the MS six times at most: to prolong the scan, and before each round of probes and of aimed beams.
    `feedback_bits` is the length of each departure in those messages. None sends them unrounded.
    """
    whole_number("slots", slots, _MIN_SLOTS, MAX_SLOTS)
    energy, most = _slot_energy(link, energy), _most_paths(n_paths, counted)
    whole_number("min_paths", min_paths, 0, most)
    if feedback_bits is not None:
        whole_number("feedback_bits", feedback_bits, 1, 16)

    # Step 1: a scan finds the strong paths, and shows the SNR.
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

    # Step 4: aim at the paths. While none is known, there is only probing to do.
    for count in (first_aim, aiming - first_aim):
        steer(aimed_beams if len(training.fit.gains) else probe_beams, count)
    return training.strongest(most, min_paths)


def _slot_energy(link: Link, energy: float | None) -> float:
    return link.hardware.n_rf_ms if energy is None else positive_number("energy", energy)


def _most_paths(n_paths: int, counted: bool) -> int:
    return MAX_ORDER if counted else whole_number("n_paths", n_paths, 1)


def _divide_search(searching: int, scanned: int) -> tuple[int, list[int]]:
    """The further slots of scanning, and the slots of each round of probes, in a search of `searching` slots."""
    # Each round takes its share of the search. If the first scan has left too little for that, all shrink alike.
    shared_out = min(searching, (searching - scanned) / sum(_PROBE_SHARES))
    probe_rounds = [int(share * shared_out) for share in _PROBE_SHARES]
    spare = searching - scanned - sum(probe_rounds)
    only_rounding = spare <= len(probe_rounds)
    return (0 if only_rounding else spare), probe_rounds


def _begin(link: Link, energy: float, count: int, checks: int, track_phase: bool = True) -> Training:
    """The first scan. In `checks` of its slots the BS's chains get equal phases, and so differ by their errors."""
    training = Training(link, track_phase)
    power = training.send(_random_round(link.hardware, energy, count, checks, seed=0))
    if not power.any():
        raise ValueError("the link carries neither signal nor noise: give a channel that is not all zeros")
    if checks and link.hardware.n_rf_bs > 1:
        # `Round` mixes equal chains into their differences, and last their sum. Exact shifters leave no difference.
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

    With Rayleigh gains, the paths that n slots miss cost about 25 L² / (n N_RF snr)² of NMSE, and m aimed slots leave
    3.9 L² / (m N_BS N_MS snr). Here snr is that of one measurement of the scan. The factor L² / snr is common to both.
    """
    hardware, power = training.link.hardware, np.abs(training.data) ** 2
    heard = power.sum() / power.max()  # in the units of the fit, whose data has a peak of 1
    noise = training.fit.cost + 1e-30
    snr = max(heard / noise - 1, _LEAST_SNR)
    lengths = np.maximum(_SEARCH_PERCENTS * slots // 100, training.slots)
    missed = _MISSED / (lengths * hardware.n_rf_bs) ** 2 / snr
    aimed = _AIMED / ((slots - lengths) * hardware.n_bs * hardware.n_ms)
    return int(lengths[np.argmin(missed + aimed)])
