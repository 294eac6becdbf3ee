"""The schemes `scan` and `adaptive`: compressive training with the whole array, and adaptive beam training after it.

Training with random phases, followed by Newton refinement of the paths, is due to Marzi, Ramasamy and Madhow,
"Compressive Channel Estimation and Tracking for Large Arrays in mm-Wave Picocells", 2016.
The division of the slots between the search and the aimed beams is ours.

The MS only ever turns phases, so all its antennas send the same power.
"""

from functools import lru_cache

import numpy as np

from mmwave_lib.estimators.ml import MAX_ORDER
from mmwave_lib.model.beams import Hardware, phasors
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.checks import positive_number, whole_number
from mmwave_lib.model.link import Link
from mmwave_lib.schemes.aperture import Round, Training
from mmwave_lib.schemes.steering import aimed_beams, probe_beams

MAX_SLOTS = 2048
# The first scan takes this percentage of the slots. In a short training it takes half, up to what a few paths need.
_FIRST_SCAN_PERCENT, _SHORT_SCAN = 39, 20
# One slot in this many measures the errors of the BS's phase shifters, and gives one output in place of N_RF.
_CHECK_EVERY = 50
# The search, scan and probes together, takes one of these percentages of the slots. Streets have more weak rays than
# the model of `_search_length`, so the least was tuned on ray-traced links. Notebook 16 says on which.
_SEARCH_PERCENTS = np.array([70, 75, 80, 85])
# The share of the search that goes to each round of probes, and of the other slots to each round of aimed beams.
_PROBE_SHARES, _AIM_SHARES = (0.22, 0.15, 0.08), (0.3, 0.7)
# The constants of the two errors that `_search_length` weighs. Notebook 20 derives their form.
_MISSED, _AIMED = 25, 3.9


def scan(
    link: Link,
    n_paths: int,
    slots: int = 300,
    energy: float | None = None,
    counted: bool = False,
    track_phase: bool = True,
) -> Paths:
    """Sound with fixed random phases over the whole aperture, and fit by maximum likelihood. Nothing is fed back.

    `energy` is that of one slot, N_RF by default. Paths are kept if they stand out of the noise and of the shifters'
    errors: no more than `n_paths` of them, unless `counted`. With `track_phase`, the data is tested for phase noise and
    a frequency offset, and what is found is removed.
    """
    energy, most = _checked(link, n_paths, slots, energy, counted)
    return _begin(link, energy, slots, slots // _CHECK_EVERY, track_phase).strongest(most)


def adaptive(
    link: Link,
    n_paths: int,
    slots: int = 300,
    energy: float | None = None,
    counted: bool = False,
    track_phase: bool = True,
    feedback_bits: int | None = None,
) -> Paths:
    """Scan, probe the likeliest weak paths, and aim the remaining slots at the paths found. Options are as for `scan`.

    The BS speaks to the MS six times at most: to prolong the scan, and before each round of probes and of aimed beams.
    `feedback_bits` is the length of each departure in those messages. None sends them unrounded.
    """
    energy, most = _checked(link, n_paths, slots, energy, counted)
    if feedback_bits is not None:
        whole_number("feedback_bits", feedback_bits, 1, 16)

    # Step 1: a scan finds the strong paths, and shows the SNR.
    first = max(slots * _FIRST_SCAN_PERCENT // 100, min(_SHORT_SCAN, (slots + 1) // 2))
    training = _begin(link, energy, first, slots // _CHECK_EVERY, track_phase)

    # Step 2: divide the other slots. At a low SNR the search is longer, and the scan goes on.
    searching = _search_length(training, slots)
    probes = [int(share * min(searching, (searching - first) / sum(_PROBE_SHARES))) for share in _PROBE_SHARES]
    if (more := searching - sum(probes) - first) > len(probes):  # and not only what rounding the probes left over
        training.send(_random_round(link.hardware, energy, more, 0, seed=1))
        training.refit(fixed=True)
    aiming = slots - training.slots - sum(probes)
    aims = np.diff(np.rint(np.cumsum([0, *_AIM_SHARES]) * aiming)).astype(int)

    # Step 3: probe for weak paths, then aim. While no path is known, there is only probing to do.
    for turn, count in enumerate([*probes, *aims]):
        if count:
            choose = probe_beams if turn < len(probes) or not len(training.fit.gains) else aimed_beams
            training.send(Round(link.hardware, energy, *choose(training, count, feedback_bits)))
            training.refit()
    return training.strongest(most)


def _checked(link: Link, n_paths: int, slots: int, energy: float | None, counted: bool) -> tuple[float, int]:
    """The energy of a slot, and the most paths to report."""
    whole_number("slots", slots, 6, MAX_SLOTS)
    energy = link.hardware.n_rf_ms if energy is None else positive_number("energy", energy)
    return energy, MAX_ORDER if counted else whole_number("n_paths", n_paths, 1)


def _begin(link: Link, energy: float, count: int, checks: int, track_phase: bool = True) -> Training:
    """The first scan. In `checks` of its slots the BS's chains get equal phases, and so differ by their errors."""
    training = Training(link, track_phase)
    power = training.send(_random_round(link.hardware, energy, count, checks, seed=0))
    if not power.any():
        raise ValueError("the link carries neither signal nor noise: give a channel that is not all zeros")
    if checks and link.hardware.n_rf_bs > 1:
        differences = power[:checks, :-1]  # the last output is the chains' sum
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
    snr = max(heard / (training.fit.cost + 1e-30) - 1, 1e-3)
    lengths = np.maximum(_SEARCH_PERCENTS * slots // 100, training.slots)
    missed = _MISSED / (lengths * hardware.n_rf_bs) ** 2 / snr
    aimed = _AIMED / ((slots - lengths) * hardware.n_bs * hardware.n_ms)
    return int(lengths[np.argmin(missed + aimed)])
