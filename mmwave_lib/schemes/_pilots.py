"""The pilots that OMP shares with NOMP, the linear baselines and a user's estimator: fixed beams, in every pair."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from mmwave_lib.model.arrays import Array, Complexes, spread_antennas
from mmwave_lib.model.beams import Beams, Hardware, phasors
from mmwave_lib.model.checks import _bs_and_ms, positive_number, switch, whole_number
from mmwave_lib.model.link import Link
from mmwave_lib.model.sounding import Sounding
from mmwave_lib.model.training import dft_matrix
from mmwave_lib.schemes.tracking import Pilots, fit_with_phases


class Measurement(NamedTuple):
    """All that an estimator on these pilots is given."""

    data: Complexes  # Y = Wᴴ H F + N: (combiner beams, precoder beams[, subcarriers])
    sounding: Sounding  # the arrays and subcarriers, with W and F
    noise_var: float  # of each entry of N, which is white
    n_paths: int  # only a user's estimator that asks for it is told this


def estimate_from_pilots(
    estimator: Callable[..., Any],
    link: Link,
    n_paths: int,
    /,
    n_beams: int | tuple[int, int] = 48,
    energy: float = 1.0,
    track_phase: bool = False,
    **options: Any,
) -> Any:
    """Send the pilots, and return `estimator(measurement, **options)`, or a list of those for a list of noise levels.

    `n_beams` is the number at each end, or a (BS, MS) pair. The MS sends `energy` in each slot. `track_phase`
    estimates and removes phase noise and a frequency offset, and needs an estimator that returns paths.
    """
    combiner, precoder, sounding = _beams(link.hardware, *link._geometry, *beam_counts(n_beams))
    if switch("track_phase", track_phase) and not link.sounding.is_two_lines:
        raise ValueError("track_phase=True needs two lines of antennas with equal spacing, and no subcarriers")

    def estimate(heard: Complexes, noise_var: float) -> Any:
        def fit(data: Complexes) -> Any:
            return estimator(Measurement(data, sounding, noise_var / energy, n_paths), **options)

        return fit_with_phases(_slots(link.hardware, combiner, precoder), heard, fit) if track_phase else fit(heard)

    amplitude = np.sqrt(positive_number("energy", energy))
    one_beam_a_slot = np.eye(precoder.matrix.shape[1], dtype=complex)
    return link.at_each_level(estimate, link.measure(combiner, precoder, amplitude * one_beam_a_slot) / amplitude)


def beam_counts(n_beams: Any) -> tuple[int, int]:
    """The option `n_beams` as (BS, MS)."""
    return _bs_and_ms("n_beams", n_beams, low=(2, 1))


@lru_cache(maxsize=16)
def _beams(
    hardware: Hardware, bs: Array, ms: Array, frequencies: tuple[float, ...] | None, n_bs: int, n_ms: int
) -> tuple[Beams, Beams, Sounding]:
    combiner = sounding_beams(len(bs), hardware.n_rf_bs, n_bs, hardware.phase_bits)
    # The MS sends one beam at a time, so its beams need not fill its RF chains.
    precoder = sounding_beams(len(ms), math.gcd(hardware.n_rf_ms, n_ms), n_ms, hardware.phase_bits)
    sounding = Sounding(bs, ms, frequencies=frequencies, combiner=combiner.matrix, precoder=precoder.matrix)
    return combiner, precoder, sounding


@lru_cache(maxsize=4)
def _slots(hardware: Hardware, combiner: Beams, precoder: Beams) -> Pilots:
    return Pilots(hardware, combiner.matrix, precoder.matrix, hardware.n_rf_bs)


def sounding_beams(n_antennas: int, n_rf: int, n_beams: int, bits: int | None = None) -> Beams:
    """Orthonormal beams that cover every direction: DFT columns times a chirp, mixed at baseband by a small DFT.

    Plain DFT columns are pencil beams, and fewer of them than antennas miss some directions. The columns are
    an irregular set, because adjacent ones make neighbouring directions look alike. If the RF chains do not divide the
    antennas, a last setting may repeat the first columns, so that the whole array can be measured.
    """
    if whole_number("n_beams", n_beams, min(2, n_antennas), math.ceil(n_antennas / n_rf) * n_rf) % n_rf:
        raise ValueError(f"n_beams={n_beams}: give a multiple of the {n_rf} RF chains")
    index = np.arange(n_antennas)
    chosen = spread_antennas(n_antennas, n_beams) if n_beams < n_antennas else np.resize(index, n_beams)
    chirp = np.exp(1j * np.pi * index * (index + n_antennas % 2) / n_antennas)
    columns = chirp[:, None] * dft_matrix(n_antennas)[:, chosen] / np.sqrt(n_antennas)
    analog = columns.reshape(n_antennas, -1, n_rf).transpose(1, 0, 2)
    mix = np.tile(dft_matrix(n_rf) / np.sqrt(n_rf), (len(analog), 1, 1))
    if bits is None:
        return Beams(analog, mix)
    rounded = Beams.orthonormal(phasors(np.angle(analog), bits) / np.sqrt(n_antennas))
    return Beams(rounded.analog, rounded.digital @ mix)
