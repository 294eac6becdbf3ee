"""The checks of an estimator's arguments, and the problem that they describe."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mmwave_lib.model.arrays import Complexes, Indices, Reals
from mmwave_lib.model.atoms import Atoms, block_atoms, superpose
from mmwave_lib.model.checks import MAX_ANTENNAS, antenna_indices, finite_numbers, positive_number, switch
from mmwave_lib.model.sounding import MAX_ENTRIES, Sounding

_LOUDEST_NOISE = 1e100  # relative to the data's peak power. Above this, sums of squares overflow


class Problem(NamedTuple):
    """Data that has been checked, and what is known of it."""

    data: Complexes  # divided by `peak`, in the shape of the atoms, with a last axis for any snapshots
    peak: float  # the largest real or imaginary part of what was given
    precision: float  # the relative size of the rounding errors of its type
    atoms: Atoms
    sounding: Sounding | None  # None for a plain block
    noise_var: float | None = None  # in the units of `data`
    diffuse: bool = False  # whether the noise may be coloured

    @property
    def snapshots(self) -> int:
        """The number of snapshots, which is 1 if the data has no such axis."""
        return self.data.shape[-1] if self.data.ndim > len(self.atoms.shape) else 1

    def residual(self, increments: Reals, gains: Complexes) -> Complexes:
        """The data minus these paths."""
        model = superpose(self.atoms.vectors(increments), gains).reshape(self.data.shape)
        return np.subtract(self.data, model, out=model)


def problem_of(values: np.ndarray, atoms: Atoms, sounding: Sounding | None, noise_var: float | None = None) -> Problem:
    """The problem for checked values, whose first axis may run over snapshots. It has its own copy of them."""
    data = np.array(np.moveaxis(values, 0, -1) if values.ndim > len(atoms.shape) else values, complex, order="C")
    parts = data.view(float)
    peak = float(max(parts.max(), -parts.min()))
    if peak == 0:
        raise ValueError("the data is all zeros: give a measurement with at least one non-zero entry")
    parts /= peak
    precision = max(1e-10, float(np.finfo(values.dtype).eps) if values.dtype.kind in "fc" else 0)
    if noise_var is not None:
        given, noise_var = noise_var, positive_number("noise_var", noise_var, or_zero=True) / peak / peak
        if noise_var > _LOUDEST_NOISE:
            raise ValueError(f"noise_var={given!r} is far too large for data whose peak is {peak:g}: check its units")
    return Problem(data, peak, precision, atoms, sounding, noise_var)


def checked_block(
    block: ArrayLike, bs_antennas: ArrayLike | None, ms_antennas: ArrayLike | None, spacing: float, snapshots: bool
) -> tuple[np.ndarray, Atoms, list[Indices]]:
    """A plain block with its rows and columns in the order of their antennas, its atoms, and those antennas."""
    values = finite_numbers("block", block, "a matrix of numbers, BS antennas x MS antennas")
    sides = _snapshot_shape(values, snapshots)
    if snapshots and len(sides) == 1 and ms_antennas is None and 2 <= sides[0] <= MAX_ANTENNAS:
        values = values[..., None]  # the classic case of direction finding: one line, and nothing at the other end
    elif len(sides) != 2 or min(sides) < 2 or max(sides) > MAX_ANTENNAS:
        wanted = "snapshots x BS antennas, or snapshots x " if snapshots else "a matrix, "
        raise ValueError(
            f"block has shape {values.shape}: give {wanted}BS antennas x MS antennas, of 2 to {MAX_ANTENNAS} a side, "
            "or describe other data with sounding="
        )
    ends: list[Indices] = [np.arange(length) for length in values.shape[-2:]]
    for end, (name, given) in enumerate((("bs_antennas", bs_antennas), ("ms_antennas", ms_antennas))):
        if given is not None:
            antennas = antenna_indices(name, given)
            if len(antennas) != len(ends[end]):
                raise ValueError(f"{name} has {len(antennas)} entries: give {len(ends[end])}, to match the block")
            values = values.take(np.argsort(antennas), axis=end - 2)  # from the last, since snapshots come first
            ends[end] = np.sort(antennas)
    return values, block_atoms(tuple(ends[0].tolist()), tuple(ends[1].tolist()), spacing), ends


def checked_data(data: ArrayLike, sounding: Sounding, snapshots: bool = False) -> np.ndarray:
    """Finite data in the sounding's shape, after any axis of snapshots."""
    values = finite_numbers("data", data, "an array of numbers, of the sounding's shape")
    check_sounding(sounding)
    shape = _snapshot_shape(values, snapshots)
    # An axis of length 1 holds nothing, so it may be left out.
    if shape != sounding.shape and list(shape) != [side for side in sounding.shape if side > 1]:
        raise ValueError(
            f"the data has shape {values.shape}, and this sounding measures {sounding.shape}: "
            f"{' x '.join(axis_names(sounding))}{', after a first axis of snapshots' if snapshots else ''}"
        )
    return values.reshape((len(values), *sounding.shape) if snapshots else sounding.shape)


def check_sounding(sounding: object) -> None:
    """Refuse an argument that is not a `Sounding`."""
    if not isinstance(sounding, Sounding):
        raise ValueError(f"sounding={sounding!r}: give a Sounding, such as Sounding(Array(8, 4), Array(2))")


def check_shows_paths(atoms: Atoms) -> None:
    """Refuse a sounding in which a path's coordinates cannot be found."""
    if not atoms.seen:
        raise ValueError(
            "this sounding can measure no angle and no delay: it needs two antennas at one end, or two subcarriers"
        )
    if atoms.has_beams and _is_blind(atoms):
        raise ValueError(
            "the beams or antennas in use cannot tell a path's direction from its gain, because they are too few or "
            "do not vary along one side of an array. Use more varied beams, or describe that end by a smaller Array"
        )


def axis_names(sounding: Sounding) -> list[str]:
    """What each axis of its data runs over."""
    ends = (("BS", sounding.combiner), ("MS", sounding.precoder))
    names = [f"{end} {'antennas' if beams is None else 'beams'}" for end, beams in ends]
    if sounding.paired:
        names = ["beam pairs"]
    if sounding.frequencies is not None:
        names.append("subcarriers")
    return names


def _snapshot_shape(values: np.ndarray, snapshots: bool) -> tuple[int, ...]:
    if switch("snapshots", snapshots) and not (values.ndim and 0 < values.size <= MAX_ENTRIES):
        raise ValueError(f"the data has shape {values.shape}: give snapshots with 1 to {MAX_ENTRIES:,} entries in all")
    return values.shape[1:] if snapshots else values.shape


@lru_cache(maxsize=1)
def _is_blind(atoms: Atoms) -> bool:
    """Whether a lone path, in a generic direction, can move and leave the data unchanged."""
    irrational = np.sqrt(np.arange(len(atoms.seen)) + 0.3)[:, None] / 2
    products = atoms.products(irrational, derivatives=True)
    # The Fisher matrix of the increments, as in `fisher`, times the atom's energy.
    moves = (products[1:, 1:] * products[0, 0] - np.outer(products[1:, 0], products[0, 1:])).real
    return bool(np.linalg.eigvalsh(moves)[0] <= 1e-12 * products[0, 0].real * products.trace().real)
