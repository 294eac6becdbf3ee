"""A path's atom: the pattern that it leaves in the data, and that pattern's derivatives.

A path has five coordinates: the sines across and up the BS's panel, the same two at the MS, and a delay. Each advances
the phase by a fixed *increment* from one column, row or subcarrier to the next. The atom is an outer product of what
the BS, the MS and the band see, so it is never formed: the inner product of two atoms is a product of short ones.
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache, reduce
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from mmwave_lib.model.arrays import Complexes, Indices, Reals
from mmwave_lib.model.banded import Banded
from mmwave_lib.model.channel import Paths

BS, MS, DELAY = 0, 2, 4  # where each part's coordinates start among the five
BS_AXIS, MS_AXIS, BAND_AXIS = range(3)  # and its place among the factors, and among the axes of unpaired data
# With their derivatives, the vectors of 64 paths on this many subcarriers take about 20 MB.
LONGEST_PIECE = 4096


class Factor(NamedTuple):
    """What one end, or the band, sees of a path: exp(j increments · positions) times `beams`, if there are any."""

    coordinates: tuple[int, ...]  # those of the five that it can see
    positions: Reals  # (coordinates, elements), a whole number apart
    scale: float | Reals  # an increment is this times its coordinate: one number, or one for each coordinate
    beams: Complexes | None = None  # (elements, beams)
    whitener: Banded | None = None  # in place of beams, for a band too long for a dense matrix

    @property
    def length(self) -> int:
        return (self.positions if self.beams is None else self.beams).shape[1]

    @property
    def cells(self) -> Indices:
        """`positions` as whole numbers from 0."""
        return np.rint(self.positions - self.positions.min(axis=1, keepdims=True)).astype(int)

    @property
    def is_complete(self) -> bool:
        """Whether each place of an evenly spaced line or panel has its own entry in the data."""
        return self.mixer is None and math.prod(self.cells.max(axis=1) + 1) == self.length

    @property
    def mixer(self) -> Complexes | Banded | None:
        """The matrix that maps the elements' values to the data, if there is one."""
        return self.beams if self.whitener is None else self.whitener

    @property
    def scales(self) -> Reals:
        """`scale` as a column, with a row for each coordinate."""
        return np.full(len(self.coordinates), self.scale)[:, None]

    @property
    def reach(self) -> Reals:
        """The increments of real directions fill an ellipse with these half-axes: infinite if every phase is real."""
        corner_is_outside = np.sum((np.pi / self.scales) ** 2) > 1  # the increments (π, π), or π on a line
        bounded = DELAY not in self.coordinates and corner_is_outside
        return np.abs(self.scales) * (1 if bounded else np.inf)


ONE_ELEMENT = Factor((), np.empty((0, 1)), 1.0)  # a single antenna or subcarrier, which sees no coordinate


class _Tables(NamedTuple):
    """What `Atoms.vectors` needs of one factor, computed once."""

    rows: slice  # of the increments
    exponents: Complexes  # j positions
    mixer: Complexes | Banded | None
    slopes: Complexes  # (blocks, 1, elements): times a vector, the vector itself and then its derivatives
    blocks: Indices  # with a mixer, only the distinct slopes are mixed. This is which one each block takes


class Atoms:
    """The atoms of one sounding. The data has an axis for each factor, but `paired` makes one of the first two.

    The factors are `bs`, `ms` and, if there are subcarriers, `band`. Increments are an array (seen coordinates, paths).

    seen: which of the five coordinates each row of the increments is. `positions` and `scales` have the same rows.
    rows: for each factor, its slice of those rows.
    bounded: `rows` and `reach` of each end at which some increments are no real direction.
    centres: for each factor, where a derivative holds the phase still. Atoms that share derivatives must share these.
    lowest: each increment is reported between this and 2π more.
    """

    def __init__(self, factors: Sequence[Factor], paired: bool = False) -> None:
        self.factors, self.paired = factors, paired
        self.bs, self.ms = factors[BS_AXIS], factors[MS_AXIS]
        self.band = factors[BAND_AXIS] if len(factors) > BAND_AXIS else None
        # For each axis of the data, the factors that it holds.
        self.by_axis = [[self.bs, self.ms]] if paired else [[self.bs], [self.ms]]
        if self.band is not None:
            self.by_axis.append([self.band])
        self.shape = tuple(group[0].length for group in self.by_axis)
        self.has_beams = any(factor.beams is not None for factor in factors)
        self.positions = [row for factor in factors for row in factor.positions]
        self.seen = [coordinate for factor in factors for coordinate in factor.coordinates]
        self.scales = np.concatenate([factor.scales for factor in factors])
        edges = accumulate((len(factor.coordinates) for factor in factors), initial=0)
        self.rows = [slice(start, stop) for start, stop in pairwise(edges)]
        reaches = zip(self.rows, (factor.reach for factor in factors), strict=True)
        self.bounded = [(rows, reach) for rows, reach in reaches if np.isfinite(reach).any()]
        # Whether some neighbouring antennas are over half a wavelength apart.
        self.aliased = bool(np.any(np.abs(self.scales[np.not_equal(self.seen, DELAY)]) > np.pi + 1e-11))
        self.centres = [factor.positions.mean(axis=1, keepdims=True) for factor in factors]
        # Angles are taken nearest broadside. Delays start a tenth of a period early, so that noise cannot wrap 0.
        self.lowest = np.pi * np.where(np.equal(self.seen, DELAY), -1.8, -1).reshape(-1, 1)

    @cached_property
    def rank(self) -> int:
        """At most this many entries of the data are independent: beams past the number of antennas add none."""
        elements = [math.prod(factor.positions.shape[1] for factor in group) for group in self.by_axis]
        return math.prod(map(min, self.shape, elements))

    @cached_property
    def pieces(self) -> list[tuple[slice, "Atoms"]]:
        """A long band cut into runs of subcarriers, each with its own atoms; or nothing, if there is no such band."""
        band = self.band
        if band is None or band.mixer is not None or band.length <= LONGEST_PIECE:
            return []
        pieces = []
        for start in range(0, band.length, LONGEST_PIECE):
            run = slice(start, start + LONGEST_PIECE)
            piece = Atoms([self.bs, self.ms, band._replace(positions=band.positions[:, run])], self.paired)
            piece.centres = self.centres
            pieces.append((run, piece))
        return pieces

    def products(self, increments: Reals, derivatives: bool = False) -> Complexes:
        """The `gram` of the `vectors`, one piece at a time."""
        parts = [piece for _, piece in self.pieces] or [self]
        return reduce(np.add, (gram(part.vectors(increments, derivatives)) for part in parts))

    def increments(self, paths: Paths) -> Reals:
        """The increments of these paths."""
        return self.increments_at(
            np.array([paths.aoa, paths.aoa_elevation, paths.aod, paths.aod_elevation, paths.delays])
        )

    def increments_at(self, places: Reals) -> Reals:
        """The same from `places`, whose five rows are the AoA, its elevation, the AoD, its elevation and the delay."""
        aoa, aoa_up, aod, aod_up, delays = places
        sines = [np.cos(aoa_up) * np.sin(aoa), np.sin(aoa_up), np.cos(aod_up) * np.sin(aod), np.sin(aod_up)]
        return self.scales * np.array([*sines, delays])[self.seen]

    def places(self, increments: Reals) -> Reals:
        """The inverse of `increments_at`. What cannot be seen is 0, and an angle past endfire is put there."""
        values = np.zeros((5, increments.shape[1]))
        values[self.seen] = increments / self.scales
        for across, up in ((BS, BS + 1), (MS, MS + 1)):
            values[up] = np.arcsin(values[up].clip(-1, 1))
            values[across] = np.arcsin((values[across] / np.cos(values[up])).clip(-1, 1))
        return values

    def paths(self, increments: Reals, gains: Complexes, spacing: float) -> Paths:
        """The paths with these confined increments."""
        aoa, aoa_up, aod, aod_up, delays = self.places(increments)
        return Paths(aoa, aod, gains, spacing, aoa_elevation=aoa_up, aod_elevation=aod_up, delays=delays)

    @cached_property
    def axes(self) -> list["Atoms"]:
        """For each axis of the data, the atoms of that axis alone. The others shrink to one entry."""
        bs, ms = Atoms([self.bs, ONE_ELEMENT]), Atoms([ONE_ELEMENT, self.ms])
        axes = [Atoms([self.bs, self.ms], paired=True)] if self.paired else [bs, ms]
        if self.band is not None:
            axes.append(Atoms([ONE_ELEMENT, ONE_ELEMENT, self.band]))
        return axes

    def confine(self, increments: Reals) -> Reals:
        """The nearest increments that a real path has, wrapped into the range in which they are reported."""
        increments = (increments - self.lowest) % (2 * np.pi) + self.lowest
        for rows, reach in self.bounded:
            sines = increments[rows] / reach
            increments[rows] /= np.sqrt(np.maximum((sines * sines).sum(axis=0), 1))
        return increments

    def vectors(self, increments: Reals, derivatives: bool = False) -> list[Complexes]:
        """The atoms' short vectors as rows: (paths, length) for each axis of the data.

        With `derivatives`, that block of rows is followed by one more for each seen coordinate. Those hold the phase
        still at the `centres`, and not at the origin, which only renames the gains and keeps more digits.
        """
        vectors = []
        for rows, exponents, mixer, slopes, blocks in self._tables:
            waves = increments[rows].T.dot(exponents)
            np.exp(waves, out=waves)
            if not derivatives:
                vectors.append(waves if mixer is None else waves @ mixer)
            elif mixer is None:
                vectors.append((slopes * waves).reshape(-1, waves.shape[1]))
            else:
                distinct = (slopes * waves).reshape(-1, waves.shape[1]) @ mixer
                vectors.append(distinct.reshape(len(slopes), -1)[blocks].reshape(-1, distinct.shape[1]))
        return [vectors[BS_AXIS] * vectors[MS_AXIS], *vectors[BAND_AXIS:]] if self.paired else vectors

    @cached_property
    def _tables(self) -> list[_Tables]:
        tables = []
        for rows, factor, centre in zip(self.rows, self.factors, self.centres, strict=True):
            exponents = 1j * factor.positions
            slopes = np.vstack([np.ones(exponents.shape[1]), exponents - 1j * centre])[:, None]
            # A derivative by another factor's increment leaves this one alone, so its block takes the slope of ones.
            blocks = np.zeros(1 + len(self.seen), int)
            blocks[1 + rows.start : 1 + rows.stop] = range(1, len(slopes))
            if factor.mixer is None:
                slopes = slopes[blocks]
            tables.append(_Tables(rows, exponents, factor.mixer, slopes, blocks))
        return tables


def gram(vectors: Sequence[Complexes]) -> Complexes:
    """The inner product of every two atoms."""
    product = vectors[0].conj().dot(vectors[0].T)
    for rows in vectors[1:]:
        product *= rows.conj().dot(rows.T)
    return product


def correlate(vectors: Sequence[Complexes], data: Complexes) -> Complexes:
    """The inner product of each atom with data of shape (first axis, all other axes): (atoms, snapshots)."""
    matched = vectors[0].conj().dot(data)
    for rows in vectors[1:]:
        matched = rows.conj()[:, None] @ matched.reshape(*rows.shape, -1)
    return matched.reshape(len(matched), -1)


def superpose(vectors: Sequence[Complexes], gains: Complexes) -> Complexes:
    """The sum of the first atoms, one for each gain, as (first axis, all other axes).

    Gains of shape (paths, snapshots) add a last axis of snapshots.
    """
    count = len(gains)
    left, *others = [rows[:count] for rows in vectors]
    length = left.shape[1]
    right = gains if gains.ndim == 2 else gains[:, None]
    if gains.ndim == 1 and others:
        right = right * others.pop()
    # One matrix product does the sum. Each axis joins the shorter side, so that neither grows as large as the data.
    while others:
        if left.shape[1] < right.shape[1]:
            left = _outer_rows(left, others.pop(0))
        else:
            right = _outer_rows(others.pop(), right)
    return left.T.dot(right).reshape(length, -1)


def _outer_rows(first: Complexes, second: Complexes) -> Complexes:
    return (first[:, :, None] * second[:, None]).reshape(len(first), first.shape[1] * second.shape[1])


@lru_cache(maxsize=16)
def block_atoms(rows: tuple[int, ...], columns: tuple[int, ...], spacing: float) -> Atoms:
    """The simplest case: these antennas of two lines. An increment is taken over the largest stride that they share."""

    def line(coordinate: int, antennas: tuple[int, ...], sign: int) -> Factor:
        if len(antennas) == 1:
            return ONE_ELEMENT
        stride = int(np.gcd.reduce(np.subtract(antennas, antennas[0]))) or 1
        return Factor((coordinate,), np.array([antennas]) / stride, sign * 2 * np.pi * spacing * stride)

    return Atoms([line(BS, rows, 1), line(MS, columns, -1)])
