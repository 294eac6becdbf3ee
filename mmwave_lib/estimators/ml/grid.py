"""Where the next path is: a matched filter on an oversampled grid of phase increments."""

import math
from collections.abc import Sequence
from functools import reduce
from itertools import pairwise

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter

from mmwave_lib.model.arrays import Complexes, Indices, Reals
from mmwave_lib.model.atoms import Atoms, Factor

# A direction that the beams all but miss is weighed as if it had this share of the mean illumination.
_LEAST_ILLUMINATION = 1e-4
# Up to this many elements, a matrix product beats a call to the FFT.
_SHORT = 64
# Up to this many elements, a grid is cheap enough to be oversampled three times, and not twice.
_SMALL_APERTURE = 256
# With fewer beams than this, far directions look alike and a coarse grid could favour a false one, so it is doubled.
_FEW_BEAMS = 16
# The fewest points on a line's grid. Each side of a panel gets a quarter of that.
_FEWEST_POINTS = 32
# One stage of the search may fill so many times the data's entries, within these limits. More finds weaker paths.
_EFFORT, _LEAST_WORK, _MOST_WORK = 9, 2**16, 2**24
_ONE_IN = 8  # at least one in this many of an axis's grid points is kept, unless that exceeds `_MOST_WORK`
# The last stage goes through this many grid points at a time, which stay in the cache.
_CHUNK = 2**16
# A candidate's energy that is this many standard deviations above the median is not noise.
_CLEAR = 10


class _Axis:
    """The filter for one axis of the data: one factor, or the two ends when their beams are paired.

    `earlier` is the same axis with only its first beams. Its share of the work is reused.

    shape, size: of its grid, which has a side for each coordinate.
    illumination: (size,), the energy of each grid point's vector.
    """

    def __init__(self, factors: Sequence[Factor], earlier: "_Axis | None") -> None:
        self.length, self._factors = factors[0].length, factors
        self._cells = [factor.cells for factor in factors]
        # Beams may have any size, and single precision may not. An earlier axis's scale is near enough.
        beams = [factor.beams for factor in factors if factor.beams is not None]
        self._scales: list[float] = earlier._scales if earlier else [1 / np.abs(each).max() for each in beams]
        self._beams = [(b * scale).astype(np.complex64).conj() for b, scale in zip(beams, self._scales, strict=True)]
        self._whitener = factors[0].whitener
        self._adjoint = self._whitener.adjoint() if self._whitener else None
        self._shapes = self._grid_shapes()
        self.shape = sum(self._shapes, ())
        self.size = math.prod(self.shape)
        # Where they are short, each factor's DFT and the whole filter are kept as matrices.
        self._matrices: list[Complexes | None] = [None] * len(factors)
        for end, cells in enumerate(self._cells):
            if cells.shape[1] <= _SHORT:
                self._matrices[end] = self._transform(end, np.eye(cells.shape[1], dtype=np.complex64)[None])[0]
        self.illumination: Reals = self._illumination(earlier.length if earlier else 0)
        if earlier:
            self.illumination += earlier.illumination
        least = _LEAST_ILLUMINATION * self.illumination.mean() if self._beams else 0
        self._weights = (self._visible() / np.sqrt(self.illumination + least)).astype(np.float32)[:, None]
        self._whole: Complexes | None = None
        if len(factors) == 1 and self.length <= _SHORT:
            self._whole = self.match(np.eye(self.length, dtype=np.complex64)[None])[0]

    def match(self, values: Complexes) -> Complexes:
        """(candidates, length, rest) to (candidates, grid, rest): inner products with the grid's unit vectors."""
        if self._whole is not None:
            return values[:, :, 0].dot(self._whole.T)[:, :, None] if values.shape[2] == 1 else self._whole @ values
        if self._adjoint is not None:
            values = (values.swapaxes(1, 2) @ self._adjoint).swapaxes(1, 2).astype(np.complex64)
        if len(self._factors) == 1:
            matched = self._transform(0, self._beams[0] @ values if self._beams else values)
        else:
            bs, ms = self._beams  # paired: take each measurement back to the antennas, then transform both ends
            matched = np.empty((len(values), self.size, values.shape[2]), np.complex64)
            for candidate, rest in np.ndindex(values.shape[::2]):
                at_antennas = (ms * values[candidate, :, rest]).dot(bs.T)
                along_ms = self._transform(1, at_antennas[None])
                matched[candidate, :, rest] = self._transform(0, along_ms.swapaxes(1, 2)).ravel()
        matched *= self._weights
        return matched

    def _grid_shapes(self) -> list[tuple[int, ...]]:
        """For each factor, the number of grid points along each of its coordinates."""
        spans = [(cells.max(axis=1) + 1).tolist() for cells in self._cells]
        oversampling = 3 if math.prod(map(math.prod, spans)) <= _SMALL_APERTURE else 2
        if len(self._beams) == 1 and self.length < _FEW_BEAMS:
            oversampling *= 2
        return [
            tuple(fft.next_fast_len(max(_FEWEST_POINTS // len(span) ** 2, oversampling * side)) for side in span)
            for span in spans
        ]

    def _transform(self, end: int, values: Complexes) -> Complexes:
        """The zero-padded DFT over one factor's elements, which are the middle axis."""
        if (matrix := self._matrices[end]) is not None:
            return matrix @ values
        cells, shape = self._cells[end], self._shapes[end]
        filled = np.zeros((len(values), math.prod(shape), values.shape[2]), values.dtype)
        filled[:, np.ravel_multi_index(tuple(cells), shape) if shape else [0]] = values
        gridded = filled.reshape(len(values), *shape, -1)
        return fft.fftn(gridded, axes=range(1, 1 + len(shape)), overwrite_x=True).reshape(filled.shape)

    def _illumination(self, first: int) -> Reals:
        """The energy of each grid point's vector, from this beam on."""
        if self._whitener is not None:
            return self.size * fft.ifft(self._whitener.lag_sums(self._cells[0][0], self.size)).real
        if not self._beams:
            return np.full(self.size, float(self.length))
        # For each end, (grid points, beams).
        ends = [np.abs(self._transform(end, b[None, :, first:])[0]) ** 2 for end, b in enumerate(self._beams)]
        return (ends[0].sum(axis=1) if len(ends) == 1 else ends[0].dot(ends[1].T).ravel()).astype(float)

    def _visible(self) -> np.ndarray:
        """Whether a grid point is within half a cell of a real direction."""
        masks = []
        for factor, shape in zip(self._factors, self._shapes, strict=True):
            inner_edges = (np.maximum(np.abs(2 * np.pi * fft.fftfreq(n)) - np.pi / n, 0) for n in shape)
            squares = [(edges / reach) ** 2 for edges, reach in zip(inner_edges, factor.reach, strict=True)]
            masks.append(reduce(np.add.outer, squares, np.zeros(())).ravel() <= 1)
        return reduce(np.logical_and.outer, masks).ravel()


class Grid:
    """The search of one sounding's grid. It takes the data's axes in the order `order`, the most informative first.

    After each axis, the grid points so far are the *candidates*. They are ranked by the energy that they collect over
    the axes still to come, and only the best are kept. For a small plain block, all of them are.

    A residual comes with its axes in that order, and may have snapshots after them. `earlier` is the grid of the first
    of these paired beams, and serves only for data with that one axis.
    """

    def __init__(self, atoms: Atoms, earlier: "Grid | None" = None) -> None:
        groups = atoms.by_axis
        axes = [_Axis(group, earlier.axes[0] if earlier else None) for group in groups]

        def lateness(axis: int) -> float:
            """An axis goes early if it has many entries for each grid point. One with a single entry goes last."""
            size, length = axes[axis].size, axes[axis].length
            if atoms.pieces and axis == len(axes) - 1:  # `Refiner` takes a long band in pieces only if it is first
                return -1
            if size == 1:  # beams on one antenna, which are summed at once
                return math.inf if length == 1 else 0
            return size / length**2

        self._by_data_axis = axes
        self.order = sorted(range(len(axes)), key=lateness)
        self.axes: list[_Axis] = [axes[k] for k in self.order if axes[k].size * axes[k].length > 1]
        self._shape = sum((axis.shape for axis in self.axes), ())
        coordinates = [c for k in self.order for factor in groups[k] for c in factor.coordinates]
        self._coordinates = np.argsort(coordinates[::-1])[:, None]  # sorts what `_interpolate` finds, last first

    def strongest(self, residual: Complexes) -> tuple[Reals, float]:
        """The atom that explains most of `residual`: its increments as a column, and the energy that it explains."""
        heights, kept = self._heights(residual)
        return self._interpolate(heights, kept, *divmod(int(heights.argmax()), heights.shape[1]))

    def peaks(self, residual: Complexes, count: int) -> tuple[Reals, Reals]:
        """The best atom of each of `count` candidates at most, the strongest first: increments and energies.

        Several may be one path, or its sidelobes.
        """
        heights, kept = self._heights(residual, enough=2 * count)
        columns = heights.argmax(axis=1)
        rows = np.argsort(-heights[np.arange(len(heights)), columns])[:count]
        increments, energies = zip(*(self._interpolate(heights, kept, row, columns[row]) for row in rows), strict=True)
        return np.hstack(increments), np.array(energies)

    def surface(self, residual: Complexes) -> tuple[Reals, Reals]:
        """For data with one axis: the energy that each grid point explains, and its illumination by the beams."""
        (axis,) = self.axes
        matched = axis.match(residual.astype(np.complex64).reshape(1, -1, 1)).reshape(axis.shape)
        return np.abs(matched).astype(float) ** 2, axis.illumination.reshape(axis.shape)

    def other_peaks(self, axis: int, pattern: Complexes, least: float, known: Reals) -> tuple[Reals, Reals]:
        """The peaks of one data axis's filter for `pattern`, (length, snapshots), that explain more than `least`.

        Those within a grid point of the `known` increments are left out. Returns increments, (the axis's
        coordinates, peaks) as `known` is, and energies.
        """
        own = self._by_data_axis[axis]
        energies = _magnitude(own.match(pattern.astype(np.complex64)[None])).reshape(own.shape) ** 2
        is_peak = (energies > max(least, 0)) & (energies == maximum_filter(energies, 3, mode="wrap"))
        steps = 2 * np.pi / np.array(own.shape)[:, None]
        peaks = np.array(is_peak.nonzero()) * steps
        apart = np.abs((peaks[:, :, None] - known[:, None] + np.pi) % (2 * np.pi) - np.pi)
        is_new = (apart > steps[:, None]).any(axis=0).all(axis=1)
        return peaks[:, is_new], energies[is_peak][is_new]

    def _heights(self, residual: Complexes, enough: int | None = None) -> tuple[Reals, Sequence[int]]:
        """The matched filter's magnitude on the part of the grid that is worth searching.

        Returns the magnitudes as (candidates, points of the last axis's grid), and for each candidate its flat index
        into the grids of the other axes. If some candidates clearly hold a path, only `enough` of them are kept.
        """
        # `values` is (candidates, entries of the axis that is next, entries of all later axes and snapshots).
        values = residual.astype(np.complex64, order="C").reshape(1, self.axes[0].length, -1)
        kept: Sequence[int] = range(1)  # it stays a range until a candidate is dropped, which makes look-ups quick
        for axis, following in pairwise(self.axes):
            # Filtering along this axis splits each candidate into one for each of the axis's grid points.
            values = axis.match(values).reshape(len(values) * axis.size, following.length, -1)
            room = _room(residual.size, axis.size, cost=following.size * values.shape[2])
            if room >= len(values) and isinstance(kept, range) and not enough:
                kept = range(len(values))
            else:
                best = _most_energetic(values, room, enough)
                parents, points = divmod(best, axis.size)
                kept, values = (np.take(kept, parents) * axis.size + points).tolist(), values[best]
        return _magnitude_in_chunks(self.axes[-1], values), kept

    def _interpolate(self, heights: Reals, kept: Sequence[int], row: int, column: int) -> tuple[Reals, float]:
        """This grid point, moved along each coordinate to the top of a parabola through its neighbours."""
        width = heights.shape[1]

        def at(point: int) -> float:
            """The height at this flat index into the whole grid, or 0 if its candidate was dropped."""
            candidate, place = divmod(point, width)
            return heights.item(kept.index(candidate), place) if candidate in kept else 0.0

        point, increments, stride = kept[row] * width + int(column), [], 1
        peak = top = heights.item(row, column)
        for side in self._shape[::-1]:
            index = point // stride % side
            before = at(point + stride * (-1 if index else side - 1))  # the grid wraps round
            after = at(point + stride * (1 if index < side - 1 else 1 - side))
            bend = 2 * peak - before - after
            is_top = bend > 0 and 0 < before <= peak and 0 < after <= peak
            shift = (after - before) / (2 * bend) if is_top else 0.0
            top += (after - before) * shift / 4
            increments.append(2 * np.pi * (index + shift) / side)
            stride *= side
        return np.array(increments)[self._coordinates], top**2


def _room(n_entries: int, n_points: int, cost: int) -> int:
    """How many candidates to keep after an axis with `n_points`, if each fills `cost` entries at the next stage."""
    affordable = max(_LEAST_WORK, _EFFORT * n_entries) // cost
    return max(1, min(max(affordable, n_points // _ONE_IN), _MOST_WORK // cost))


def _magnitude_in_chunks(axis: _Axis, values: Complexes) -> Reals:
    """The last stage, for a few candidates at a time: (candidates, length, snapshots) to (candidates, grid)."""
    step = max(1, _CHUNK // (axis.size * values.shape[2]))
    if len(values) <= step:
        return _magnitude(axis.match(values))
    heights = np.empty((len(values), axis.size), np.float32)
    for start in range(0, len(values), step):
        heights[start : start + step] = _magnitude(axis.match(values[start : start + step]))
    return heights


def _most_energetic(values: Complexes, room: int, enough: int | None) -> Indices:
    """Which of these candidates, (candidates, length, rest), are kept."""
    parts = values.reshape(len(values), -1).view(np.float32)
    energies = np.einsum("ij,ij->i", parts, parts)
    if enough and energies.max() > np.median(energies) * (1 + _CLEAR / math.sqrt(values[0].size)):
        room = min(room, enough)
    return np.argpartition(-energies, min(room, len(values)) - 1)[:room]


def _magnitude(matched: Complexes) -> Reals:
    """(candidates, grid, snapshots) to (candidates, grid)."""
    return np.abs(matched[:, :, 0]) if matched.shape[2] == 1 else np.linalg.norm(matched, axis=2)
