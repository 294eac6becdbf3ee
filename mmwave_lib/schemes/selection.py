"""The paper's scheme: train a block of antennas, and estimate the paths in that block."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from mmwave_lib.estimators.estimate import estimate
from mmwave_lib.model.arrays import Array, Complexes, Indices, spread_antennas
from mmwave_lib.model.atoms import Atoms
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.checks import whole_number
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.model.sounding import Sounding
from mmwave_lib.model.training import dft_matrix, sound_block
from mmwave_lib.schemes.phases import MOST_REFITS, SlotPhases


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
) -> Paths | list[Paths]:
    """The paper's training, then `estimate`. When `counted`, the estimator is told neither L nor the noise level.

    `track_phase` is not in the paper. It removes what these same pilots show of phase noise and a frequency offset.
    A link with a list of noise levels gets a list of estimates.
    """
    rows, columns = trained_antennas(link.hardware, n_blocks, spread)
    block, _ = sound_block(link, rows, columns, energy)
    fit = partial(
        estimate,
        n_paths=None if counted else n_paths,
        method=method,
        stacking=stacking,
        spacing=link.hardware.spacing,
        bs_antennas=rows,
        ms_antennas=columns,
    )

    def paths_in(block: Complexes, noise_var: float) -> Paths:
        return _without_phases(block, fit, link.hardware, n_blocks, spread) if track_phase else fit(block)

    return link.at_each_level(paths_in, block)


def _without_phases(
    block: Complexes, fit: Callable[[Complexes], Paths], hardware: Hardware, n_blocks: int, spread: bool
) -> Paths:
    """Go back from the block to the slots that measured it, and estimate their phases and the paths in turn."""
    pilots, atoms = _slots(hardware, n_blocks, spread)
    heard = (block @ pilots).reshape(n_blocks, -1, len(pilots)).swapaxes(1, 2)  # (combiner setting, slot, output)
    oscillator, paths = SlotPhases(), fit(block)
    oscillator.extend(np.full(n_blocks * len(pilots), heard.shape[2]))
    for _ in range(MOST_REFITS):
        if not oscillator.update(heard.ravel(), atoms, atoms.increments(paths), paths.gains):
            break
        corrected = oscillator.removed(heard.ravel()).reshape(heard.shape).swapaxes(1, 2).reshape(block.shape)
        paths = fit(corrected @ pilots.conj().T)
    return paths


@lru_cache(maxsize=4)
def _slots(hardware: Hardware, n_blocks: int, spread: bool) -> tuple[Complexes, Atoms]:
    """The pilots of `sound_block`, made unitary, and the atoms of its outputs in the order in which they are heard."""
    rows, columns = trained_antennas(hardware, n_blocks, spread)
    pilots = np.kron(np.eye(n_blocks), dft_matrix(hardware.n_rf_ms - 1)) / (hardware.n_rf_ms - 1) ** 0.5
    antenna, slot = np.broadcast_arrays(rows.reshape(n_blocks, 1, -1), np.arange(len(pilots))[:, None])
    combiner = np.eye(hardware.n_bs)[:, antenna.ravel()]
    precoder = (np.eye(hardware.n_ms)[:, columns] @ pilots)[:, slot.ravel()]
    bs, ms = (Array(n, spacing=hardware.spacing) for n in (hardware.n_bs, hardware.n_ms))
    return pilots, Sounding(bs, ms, combiner=combiner, precoder=precoder, paired=True).atoms
