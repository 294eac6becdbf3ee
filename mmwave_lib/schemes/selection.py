"""The paper's scheme: train a block of antennas, and estimate the paths in that block."""

from functools import lru_cache, partial

import numpy as np

from mmwave_lib.estimators.estimate import estimate
from mmwave_lib.model.arrays import Complexes, Indices, spread_antennas
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.checks import switch, whole_number
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.model.training import dft_matrix, sound_block
from mmwave_lib.schemes.tracking import Estimator, Pilots, fit_with_phases


def trained_antennas(hardware: Hardware, n_blocks: int = 10, spread: bool = False) -> tuple[Indices, Indices]:
    """The BS and MS antennas that `n_blocks` settings at each end expose: the first ones, or a spread set."""

    def choose(n_antennas: int, n_rf: int) -> Indices:
        per_block = whole_number("n_rf", n_rf, 2) - 1
        if whole_number("n_blocks", n_blocks, 1) * per_block > n_antennas:
            raise ValueError(
                f"n_blocks={n_blocks} would train {n_blocks * per_block} antennas of {n_antennas}: "
                f"with {n_rf} RF chains, use at most {n_antennas // per_block} blocks"
            )
        return spread_antennas(n_antennas, n_blocks * per_block) if spread else np.arange(n_blocks * per_block)

    return choose(hardware.n_bs, hardware.n_rf_bs), choose(hardware.n_ms, hardware.n_rf_ms)


def select_and_estimate(
    method: str,
    spread: bool,
    link: Link,
    n_paths: int,
    n_blocks: int = 10,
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
        if n_blocks < 2:
            raise ValueError("repeat=True costs the precoder one of its settings: give n_blocks of 2 or more")
        _, columns = trained_antennas(hardware, n_blocks - 1, spread)
    repeated = rows[: hardware.n_rf_bs - 1] if repeat else rows[:0]

    block, _ = sound_block(link, rows, columns, energy)
    if repeat:
        again, _ = sound_block(link, repeated, columns, energy)
        block = np.concatenate((block, again), axis=-2)
    fit = partial(
        estimate,
        n_paths=None if counted else n_paths,
        method=method,
        stacking=stacking,
        spacing=hardware.spacing,
        bs_antennas=rows,
        ms_antennas=columns,
    )

    def paths_in(block: Complexes, noise_var: float) -> Paths:
        if track_phase or repeat:
            return _fit_with_phases(block, fit, hardware, np.concatenate((rows, repeated)), columns, len(repeated))
        return fit(block)

    return link.at_each_level(paths_in, block)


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
    turn = float(np.angle(np.vdot(block[:n_repeated], block[-n_repeated:])))
    lag = len(pilots.outputs) - len(columns)  # a setting of the combiner lasts one slot for each column
    return fit_with_phases(pilots, heard, fit_slots, turn / lag, lag)


@lru_cache(maxsize=4)
def _pilots(hardware: Hardware, rows: tuple[int, ...], columns: tuple[int, ...]) -> tuple[Complexes, Pilots]:
    """The symbols S̄ of `sound_block`, made unitary, and its slots."""
    n_streams = hardware.n_rf_ms - 1
    symbols = np.kron(np.eye(len(columns) // n_streams), dft_matrix(n_streams)) / n_streams**0.5
    combiner, precoder = np.eye(hardware.n_bs)[:, rows], np.eye(hardware.n_ms)[:, columns]
    return symbols, Pilots(hardware, combiner + 0j, precoder @ symbols, at_once=hardware.n_rf_bs - 1)
