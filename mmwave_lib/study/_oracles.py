"""What knows the true channel: perfect channel knowledge, and the Cramér-Rao bounds."""

from typing import Any

from mmwave_lib.analysis.bounds import Bound, cramer_rao
from mmwave_lib.model.arrays import Complexes
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.link import Link
from mmwave_lib.model.training import sound_block
from mmwave_lib.schemes._pilots import Measurement
from mmwave_lib.schemes.selection import trained_antennas
from mmwave_lib.schemes.sweep import sound_panels


def perfect(link: Link, n_paths: int, exact: Paths | Complexes) -> Paths | Complexes:
    """The channel itself, which costs no pilots."""
    return exact


def bound_on_block(
    link: Link, n_paths: int, paths: Paths, n_blocks: Any = 10, spread: bool = False, energy: float | None = None
) -> Bound:
    """The bound for the paper's training, or for spread training. The pilots are sent so that they are counted."""
    rows, columns = trained_antennas(link.hardware, n_blocks, spread)
    _, noise_var = sound_block(link, rows, columns, energy)
    return cramer_rao(paths, rows, columns, noise_var, (link.hardware.n_bs, link.hardware.n_ms))


def bound_on_sweep(link: Link, n_paths: int, paths: Paths, n_beams: Any = 16, energy: float = 1.0) -> Bound:
    """The bound for the beam sweep."""
    _, sounding = sound_panels(link, n_beams, energy)
    return cramer_rao(paths, noise_var=link.noise_var / energy, sounding=sounding)


def bound_on_pilots(measured: Measurement, paths: Paths) -> Bound:
    """The bound for OMP's pilots."""
    return cramer_rao(paths, noise_var=measured.noise_var, sounding=measured.sounding)
