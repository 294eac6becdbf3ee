"""Uniform arrays: their shape, a line's response to a plane wave, and which of its antennas to sound."""

from dataclasses import KW_ONLY, dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmwave_lib.model.checks import MAX_ANTENNAS, positive_number, whole_number

Reals = NDArray[np.floating]
Complexes = NDArray[np.complexfloating]
Indices = NDArray[np.integer]

MAX_ELEMENTS = 4096


@dataclass(frozen=True)
class Array:
    """A panel of `columns` x `rows` antennas, `spacing` wavelengths apart. One row is a line.

    The element in column c and row r has the phase 2π (spacing c cos(elevation) sin(azimuth) + row_spacing r
    sin(elevation)). Its index is r · columns + c, or c · rows + r with order="columns". A `row_spacing` of None is the
    same as `spacing`.
    """

    columns: int
    rows: int = 1
    _: KW_ONLY
    spacing: float = 0.5
    order: str = "rows"
    row_spacing: float | None = None

    def __post_init__(self) -> None:
        if whole_number("columns", self.columns, 1) * whole_number("rows", self.rows, 1) > MAX_ELEMENTS:
            raise ValueError(
                f"an array of {self.columns} x {self.rows} is too large: the limit is {MAX_ELEMENTS} antennas"
            )
        positive_number("spacing", self.spacing)
        if self.row_spacing is not None:
            positive_number("row_spacing", self.row_spacing)
        if self.order not in ("rows", "columns"):
            raise ValueError(f"order={self.order!r}: give 'rows' or 'columns'")

    def __len__(self) -> int:
        return int(self.columns) * int(self.rows)

    @property
    def spacings(self) -> Reals:
        """Wavelengths from one column to the next, and from one row to the next."""
        return np.array([self.spacing, self.row_spacing or self.spacing], float)

    @property
    def positions(self) -> Indices:
        """The column and the row of each element: (2, elements)."""
        index = np.arange(len(self))
        return np.array(np.divmod(index, self.columns)[::-1] if self.order == "rows" else np.divmod(index, self.rows))


def steering_matrix(angles: ArrayLike, antennas: ArrayLike, spacing: float = 0.5) -> Complexes:
    """Response of a linear array to plane waves, eq. (3) without its 1/√N.

    Returns one row per antenna and one column per angle.
    """
    return np.exp(2j * np.pi * spacing * np.outer(np.asarray(antennas), np.sin(angles)))


def grid_angles(n_points: int) -> Reals:
    """Directions uniform in sine: the centres of `n_points` equal cells from -1 to 1."""
    return np.arcsin((2 * np.arange(n_points) + 1) / n_points - 1)


def phase_to_angle(phase_step: Reals, spacing: float) -> Reals:
    """The direction that advances the phase by `phase_step` from one antenna to the next.

    Of several such directions, the one nearest broadside. A step that no direction gives, as noise can ask for when
    the spacing is under half a wavelength, maps to endfire.
    """
    wrapped = (phase_step + np.pi) % (2 * np.pi) - np.pi
    return np.arcsin(np.minimum(np.maximum(wrapped / (2 * np.pi * spacing), -1), 1))


def spread_antennas(n_antennas: int, n_chosen: int) -> Indices:
    """Choose `n_chosen` of `n_antennas` so that their separations repeat as little as possible.

    Returns sorted indices that include both ends. The search compares integers and draws no random number, so the set
    is the same on every call and every machine.
    """
    n_antennas = whole_number("n_antennas", n_antennas, 2, MAX_ANTENNAS)
    return np.array(_thin_array(n_antennas, whole_number("n_chosen", n_chosen, 2, n_antennas)))


@lru_cache(maxsize=64)
def _thin_array(n_antennas: int, n_chosen: int) -> tuple[int, ...]:
    # Greedy choice, then exchanges, to minimise the sum over separations of (how often it occurs)². By Parseval that
    # is the energy of the squared beam pattern, so a narrow main lobe and low sidelobes both count.
    chosen = np.zeros(n_antennas, np.int64)
    chosen[[0, -1]] = 1
    size = 2 ** (2 * n_antennas - 1).bit_length()  # of the FFTs, long enough that no convolution wraps round

    def cost_of_adding() -> Indices:
        # The cost is 2 (repeats ∗ chosen) + (chosen ∗ chosen)[::2], where `repeats` counts each separation so far.
        # The second term counts pairs that straddle the new antenna evenly, and so add one separation twice.
        spectrum = np.fft.rfft(chosen, size)
        repeated, straddled = np.fft.irfft([np.abs(spectrum) ** 2 * spectrum, spectrum**2], size)
        cost = np.rint(2 * repeated[:n_antennas] + straddled[: 2 * n_antennas : 2]).astype(np.int64)
        return np.where(chosen == 1, np.iinfo(np.int64).max, cost)

    for _ in range(n_chosen - 2):
        chosen[cost_of_adding().argmin()] = 1
    moved = True
    while moved:
        moved = False
        for antenna in np.flatnonzero(chosen)[1:-1]:
            chosen[antenna] = 0
            cost = cost_of_adding()
            better = bool(cost.min() < cost[antenna])
            chosen[cost.argmin() if better else antenna] = 1
            moved |= better
    return tuple(np.flatnonzero(chosen).tolist())
