"""The paper's scheme: train a block of antennas, and estimate the paths in that block."""

import math
from functools import lru_cache, partial
from typing import Any

import numpy as np

from mmwave_lib.estimators.estimate import estimate
from mmwave_lib.model.arrays import Array, Complexes, Indices, spread_antennas
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.checks import _bs_and_ms, switch, whole_number
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.model.sounding import Sounding
from mmwave_lib.model.training import dft_matrix, sound_block
from mmwave_lib.schemes.tracking import Estimator, Pilots, fit_with_phases


def trained_antennas(
    hardware: Hardware, n_blocks: int | tuple[int, int] = 10, spread: bool = False
) -> tuple[Indices, Indices]:
    """The BS and MS antennas that `n_blocks` settings at each end expose: the first ones, or a spread set.

    In a (BS, MS) pair of numbers, an end's last setting may be partly filled, so that its whole array can be trained.
    """

    def choose(n_antennas: int, per_block: int, count: int) -> Indices:
        most = math.ceil(n_antennas / per_block) if np.ndim(n_blocks) else n_antennas // per_block
        if n_antennas > 1 and count > most:
            raise ValueError(
                f"n_blocks={n_blocks} would train {count * per_block} antennas of {n_antennas}: "
                f"with {per_block + 1} RF chains, use at most {most} blocks"
            )
        n_trained = min(count * per_block, n_antennas)
        return spread_antennas(n_antennas, n_trained) if spread and n_antennas > 1 else np.arange(n_trained)

    rows, columns = map(choose, (hardware.n_bs, hardware.n_ms), _per_block(hardware), _block_counts(n_blocks))
    return rows, columns


def _block_counts(n_blocks: Any) -> tuple[int, int]:
    """The option `n_blocks` as (BS, MS)."""
    return _bs_and_ms("n_blocks", n_blocks, low=(1, 1))


def _per_block(hardware: Hardware) -> tuple[int, int]:
    """The antennas that one setting exposes at the BS and at the MS. One RF chain goes to cancel the other antennas."""
    at_bs = whole_number("n_rf", hardware.n_rf_bs, 2) - 1
    return at_bs, 1 if hardware.n_ms == 1 else whole_number("n_rf_ms", hardware.n_rf_ms, 2) - 1


def select_and_estimate(
    method: str,
    spread: bool,
    link: Link,
    n_paths: int,
    n_blocks: int | tuple[int, int] = 10,
    counted: bool = False,
    energy: float | None = None,
    stacking: tuple[int, int] | None = None,
    track_phase: bool = False,
    repeat: bool = False,
) -> Paths | list[Paths]:
    """The paper's training, then `estimate`. When `counted`, the estimator is told neither L nor the noise level.

    `track_phase` is not in the paper. It removes what these same pilots show of phase noise and a frequency offset.
    `repeat` sends the first setting of the combiner again at the end, which shows the offset far better, and implies
    `track_phase`. The precoder gives up one setting to pay for it.
    A link with a list of noise levels gets a list of estimates.
    """
    hardware = link.hardware
    rows, columns = trained_antennas(hardware, n_blocks, spread)
    if switch("repeat", repeat):
        at_bs, at_ms = _block_counts(n_blocks)
        if at_ms < 2 and hardware.n_ms > 1:
            raise ValueError(
                "repeat=True leaves out one of the precoder's settings, so it needs at least two: give n_blocks of 2 "
                "or more"
            )
        _, columns = trained_antennas(hardware, (at_bs, max(at_ms - 1, 1)), spread)
    if (track_phase or repeat) and np.mod((len(rows), len(columns)), _per_block(hardware)).any():
        raise ValueError(
            f"with n_blocks={n_blocks}, the last setting selects fewer antennas than the others, which phase tracking "
            "cannot handle: use fewer blocks"
        )
    repeated = rows[: hardware.n_rf_bs - 1] if repeat else rows[:0]

    block, _ = sound_block(link, rows, columns, energy)
    if repeat:
        again, _ = sound_block(link, repeated, columns, energy)
        block = np.concatenate((block, again), axis=-2)
    antennas: dict[str, Any] = {"spacing": hardware.spacing, "bs_antennas": rows, "ms_antennas": columns}
    if hardware.n_ms == 1:
        antennas = {"sounding": _one_column(hardware, tuple(rows))}
    fit: Estimator = partial(
        estimate, n_paths=None if counted else n_paths, method=method, stacking=stacking, **antennas
    )

    def paths_in(block: Complexes, noise_var: float) -> Paths:
        if track_phase or repeat:
            return _fit_with_phases(block, fit, hardware, np.concatenate((rows, repeated)), columns, len(repeated))
        return fit(block)

    return link.at_each_level(paths_in, block)


@lru_cache(maxsize=8)
def _one_column(hardware: Hardware, rows: tuple[int, ...]) -> Sounding:
    """What these BS antennas measure of an MS with one antenna."""
    line = Array(rows[-1] + 1, spacing=hardware.spacing)
    return Sounding(line, combiner=None if len(rows) == len(line) else np.eye(len(line))[:, rows])


def _fit_with_phases(
    block: Complexes, fit: Estimator, hardware: Hardware, rows: Indices, columns: Indices, n_repeated: int
) -> Paths:
    """Go back from the block to the slots that measured it. Its last `n_repeated` rows repeat its first."""
    symbols, pilots = _pilots(hardware, tuple(rows), tuple(columns))
    heard = block @ symbols

    def fit_slots(corrected: Complexes) -> Paths:
        change = (corrected - heard) @ symbols.conj().T  # so that no correction leaves the block as it is, to the digit
        corner, again = np.split(block + change, [len(rows) - n_repeated])
        corner[:n_repeated] = (corner[:n_repeated] + again) / 2
        return fit(corner)

    if n_repeated == 0:
        return fit_with_phases(pilots, heard, fit_slots)
    # The same beams, with the same errors, heard the same channel. Only the phase has moved on.
    advance = float(np.angle(np.vdot(block[:n_repeated], block[-n_repeated:])))
    lag = len(pilots.outputs) - len(columns)  # a setting of the combiner lasts one slot for each column
    return fit_with_phases(pilots, heard, fit_slots, advance / lag, lag)


@lru_cache(maxsize=4)
def _pilots(hardware: Hardware, rows: tuple[int, ...], columns: tuple[int, ...]) -> tuple[Complexes, Pilots]:
    """The symbols S̄ of `sound_block`, made unitary, and its slots."""
    _, n_streams = _per_block(hardware)
    symbols = np.kron(np.eye(len(columns) // n_streams), dft_matrix(n_streams)) / n_streams**0.5
    combiner, precoder = np.eye(hardware.n_bs)[:, rows], np.eye(hardware.n_ms)[:, columns]
    return symbols, Pilots(hardware, combiner + 0j, precoder @ symbols, at_once=hardware.n_rf_bs - 1)
