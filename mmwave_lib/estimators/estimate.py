"""`estimate`: check the arguments, find the angles by the chosen method, and fit the gains."""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mmwave_lib.estimators.esprit import default_stacking, esprit, max_paths
from mmwave_lib.estimators.gains import fit_gains
from mmwave_lib.estimators.ml import PathSearch, max_fitted_paths
from mmwave_lib.model.arrays import Complexes, Indices, phase_to_angle, steering_matrix
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.checks import MAX_ANTENNAS, antenna_indices, positive_number, whole_number

METHODS = ("esprit", "ml")
MAX_PATHS = 256
MAX_COUNTED_PATHS = 64


class _Axis(NamedTuple):
    """The antennas of one end, sorted: antennas = antennas[0] + stride · positions."""

    order: Indices | slice
    antennas: Indices
    positions: Indices
    stride: int


def estimate(
    block: ArrayLike,
    n_paths: int | None = None,
    *,
    method: str = "esprit",
    stacking: tuple[int, int] | None = None,
    spacing: float = 0.5,
    noise_var: float | None = None,
    bs_antennas: ArrayLike | None = None,
    ms_antennas: ArrayLike | None = None,
) -> Paths:
    """Find the paths in a measured part of a channel.

        block[m, n] = Σ gain · exp(j 2π spacing (bs_antennas[m] sin(aoa) - ms_antennas[n] sin(aod))) + noise

    Args:
        block: BS antennas x MS antennas, from 2 to 2,048 a side.
        n_paths: how many paths to fit, up to 256. None counts those that stand out of the noise, up to 64.
        method: "esprit", the paper's Algorithm 1, for evenly spaced antennas; or "ml", maximum likelihood, for any.
        stacking: ESPRIT's (m1, m2). None is (13, 13) at 30 x 30, and in proportion otherwise.
        spacing: distance between neighbouring antennas of the array, in wavelengths.
        noise_var: noise variance of one entry, for counting. None estimates it.
        bs_antennas: the antenna index of each row. None is 0, 1, 2, ...
        ms_antennas: the same for the columns.

    Returns the paths, strongest first. Raises ValueError for a bad argument, and warns when the antennas are so far
    apart that several directions look alike.
    """
    matrix, peak, precision = _normalised(block)
    spacing = positive_number("spacing", spacing)
    if noise_var is not None:
        noise_var = positive_number("noise_var", noise_var, or_zero=True) / peak / peak
    bs, ms = _axis("bs_antennas", bs_antennas, matrix.shape[0]), _axis("ms_antennas", ms_antennas, matrix.shape[1])
    matrix = matrix[bs.order][:, ms.order]
    stacking = _checked_stacking(method, stacking, bs, ms)
    most = _most_paths(matrix.shape, stacking, n_paths)
    pitches = (spacing * bs.stride, spacing * ms.stride)
    if max(pitches) > 0.5:
        warnings.warn(
            f"antennas {max(pitches):g} wavelengths apart make angles ambiguous: each is reported within "
            f"±{np.degrees(np.arcsin(0.5 / max(pitches))):.1f}° of broadside, and may be the alias of one outside",
            stacklevel=2,
        )

    if n_paths is None or stacking is None:
        limits = np.array([2 * np.pi * pitch if pitch < 0.5 else np.inf for pitch in pitches])
        search = PathSearch(matrix, bs.positions, ms.positions, limits, noise_var, precision)
        down, along = search.counting(MAX_COUNTED_PATHS) if n_paths is None else search.with_count(n_paths)
        n_paths = min(len(down), most)
    if n_paths == 0:
        return Paths([], [], [], spacing)
    if stacking is not None:
        down, along = esprit(matrix, int(n_paths), stacking)

    aoa, aod = phase_to_angle(down, pitches[0]), phase_to_angle(-along, pitches[1])
    gains = fit_gains(matrix, steering_matrix(aoa, bs.antennas, spacing), steering_matrix(aod, ms.antennas, spacing))
    return Paths(aoa, aod, gains * peak, spacing)


def _normalised(block: ArrayLike) -> tuple[Complexes, float, float]:
    """The block over its peak magnitude, that peak, and the relative precision of its numbers."""
    if np.ma.is_masked(block):
        raise ValueError("block has masked entries: leave out those antennas, and name the rest with bs_antennas")
    try:
        values = np.asarray(block)
    except ValueError:
        raise ValueError("block has rows of different lengths: give a matrix, BS antennas x MS antennas") from None
    if values.dtype.kind not in "iufc":
        raise ValueError(f"block has dtype {values.dtype}: give integer, real or complex numbers")
    if values.ndim != 2 or min(values.shape) < 2 or max(values.shape) > MAX_ANTENNAS:
        raise ValueError(
            f"block has shape {values.shape}: give a matrix, BS antennas x MS antennas, of 2 to {MAX_ANTENNAS} a side"
        )
    matrix = np.array(values, complex, order="C")
    parts = matrix.view(float)
    peak = float(np.abs(parts).max())
    if not np.isfinite(peak):
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        raise ValueError(f"block[{row}, {column}] is NaN or infinite: give finite numbers, or leave out that antenna")
    if peak == 0:
        raise ValueError("block is all zeros: give a measurement with at least one non-zero entry")
    parts /= peak
    return matrix, peak, max(1e-10, float(np.finfo(values.dtype).eps) if values.dtype.kind in "fc" else 0)


def _axis(name: str, value: ArrayLike | None, length: int) -> _Axis:
    if value is None:
        adjacent = np.arange(length)
        return _Axis(slice(None), adjacent, adjacent, 1)
    antennas = antenna_indices(name, value)
    if len(antennas) != length:
        raise ValueError(f"{name} has {len(antennas)} entries: give {length}, to match the block")
    order = np.argsort(antennas)
    offsets = antennas[order] - antennas.min()
    stride = int(np.gcd.reduce(offsets))
    return _Axis(order, antennas[order], offsets // stride, stride)


def _checked_stacking(method: str, stacking: tuple[int, int] | None, bs: _Axis, ms: _Axis) -> tuple[int, int] | None:
    """ESPRIT's stacking, or None for maximum likelihood."""
    if method not in METHODS:
        raise ValueError(f"method={method!r}: give 'esprit' or 'ml'")
    if method == "ml":
        if stacking is not None:
            raise ValueError(f"stacking={stacking!r} belongs to ESPRIT: leave it out with method='ml'")
        return None
    for name, axis in (("bs_antennas", bs), ("ms_antennas", ms)):
        if axis.positions[-1] >= len(axis.positions):
            raise ValueError(f"{name} are not evenly spaced, so ESPRIT has no shift invariance: use method='ml'")
    n_rows, n_columns = len(bs.antennas), len(ms.antennas)
    if stacking is None:
        return default_stacking((n_rows, n_columns))
    try:
        m1, m2 = stacking
        return whole_number("m1", m1, 2, n_columns), whole_number("m2", m2, 1, n_rows - 1)
    except (TypeError, ValueError):
        raise ValueError(
            f"stacking={stacking!r} does not fit a {n_rows} x {n_columns} block: give whole numbers (m1, m2) "
            f"with 2 <= m1 <= {n_columns} and 1 <= m2 <= {n_rows - 1}"
        ) from None


def _most_paths(shape: tuple[int, ...], stacking: tuple[int, int] | None, n_paths: int | None) -> int:
    """The most paths that can be resolved, after checking `n_paths` against it."""
    most = min(MAX_PATHS, max_fitted_paths(shape[0] * shape[1]))
    if stacking is not None:
        most = min(most, max_paths(shape, stacking))
    if n_paths is not None and whole_number("n_paths", n_paths, 1) > most:
        by = "maximum likelihood" if stacking is None else f"ESPRIT with stacking {stacking}"
        raise ValueError(
            f"n_paths={n_paths} is more than {by} can resolve in a {shape[0]} x {shape[1]} block: "
            f"ask for at most {most} paths"
        )
    return most
