"""`Sounding`: the arrays, subcarriers and beams with which a channel was measured."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mmwave_lib.model.arrays import Array, Complexes, Reals
from mmwave_lib.model.atoms import BS, DELAY, MS, ONE_ELEMENT, Atoms, Factor, superpose
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.checks import finite_numbers

MAX_GRID_POINTS = 65_536
MAX_ENTRIES = 2**27
MAX_PAIRED_ANTENNAS = 2**21
_ONE_ANTENNA = Array(1)
# A frequency may miss the grid by this fraction of a step, as it can after rounding to single precision.
_OFF_GRID = 2e-3


@dataclass(frozen=True, eq=False, init=False)
class Sounding:
    """A way to measure the channel between the arrays `bs` and `ms`.

        H[m, n, k] = Σ gain · exp(j φ_bs[m]) · exp(-j φ_ms[n]) · exp(-j 2π frequencies[k] delay)

    Args:
        frequencies: Hz from the carrier, on a regular grid that may have gaps. None leaves out the last axis.
        combiner, precoder: antennas x beams. The data is combinerᴴ H precoder. None measures each antenna.
        paired: measurement i uses column i of the combiner and of the precoder, so the first two axes become one.
    """

    bs: Array
    ms: Array
    frequencies: Reals | None
    combiner: Complexes | None
    precoder: Complexes | None
    paired: bool
    atoms: Atoms = field(repr=False)

    def __init__(
        self,
        bs: Array,
        ms: Array = _ONE_ANTENNA,
        *,
        frequencies: ArrayLike | None = None,
        combiner: ArrayLike | None = None,
        precoder: ArrayLike | None = None,
        paired: bool = False,
    ) -> None:
        listening, sending = _beams("combiner", combiner, "bs", bs), _beams("precoder", precoder, "ms", ms)
        factors = [_end(BS, bs, 1, None if listening is None else listening.conj()), _end(MS, ms, -1, sending)]
        if paired:
            _check_pairs(factors)
        hertz = None
        if frequencies is not None:
            hertz = _frozen(finite_numbers("frequencies", frequencies, "a list of real numbers, in Hz", "iuf"), float)
            factors.append(_band(hertz))
        atoms = Atoms(factors, bool(paired))
        if math.prod(atoms.shape) > MAX_ENTRIES:
            raise ValueError(f"this sounding has shape {atoms.shape}: the limit is {MAX_ENTRIES:,} entries")
        vars(self).update(bs=bs, ms=ms, frequencies=hertz, combiner=listening, precoder=sending)
        vars(self).update(paired=atoms.paired, atoms=atoms)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The atoms are built anew, since those in a pickle of another release may lack something."""
        vars(self).update(state)
        vars(self).update(vars(altered(self)))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the data."""
        return self.atoms.shape

    @property
    def is_two_lines(self) -> bool:
        """Whether the arrays are horizontal lines of equal spacing, with no subcarriers: the paper's geometry."""
        alike = self.bs.spacing == self.ms.spacing or len(self.ms) == 1
        return self.bs.rows == self.ms.rows == 1 and alike and self.frequencies is None

    def response(self, paths: Paths) -> Complexes:
        """What this sounding measures of `paths`, without noise."""
        gains = paths.gains
        if self.frequencies is not None and DELAY not in self.atoms.seen:  # a lone subcarrier sees a delay as a phase
            gains = gains * np.exp(-2j * np.pi * self.frequencies[0] * paths.delays)
        return superpose(self.atoms.vectors(self.atoms.increments(paths)), gains).reshape(self.shape)


def altered(sounding: Sounding, **changes: Any) -> Sounding:
    """The same sounding but for these arguments."""
    names = ("bs", "ms", "frequencies", "combiner", "precoder", "paired")
    return Sounding(**{name: getattr(sounding, name) for name in names} | changes)


def _frozen(values: np.ndarray, kind: type) -> np.ndarray:
    """A copy that cannot change under what has been computed from it."""
    copy: np.ndarray = np.array(values, kind, order="C")
    copy.flags.writeable = False
    return copy


def _beams(name: str, value: ArrayLike | None, end: str, array: Array) -> Complexes | None:
    if not isinstance(array, Array):
        raise ValueError(f"{end}={array!r}: give an Array, such as Array(64) for a line or Array(8, 4) for a panel")
    if value is None:
        return None
    beams = finite_numbers(name, value, "a matrix of numbers, antennas x beams")
    if beams.ndim != 2 or len(beams) != len(array):
        raise ValueError(f"{name} has shape {beams.shape}: give antennas x beams, with the {len(array)} rows of {end}")
    if not beams.any():
        raise ValueError(f"{name} is empty or all zeros, so it measures nothing: give at least one beam")
    return _frozen(beams, complex)


def _end(first: int, array: Array, sign: int, beams: Complexes | None) -> Factor:
    axes = [axis for axis, count in enumerate((array.columns, array.rows)) if count > 1]
    scale = sign * 2 * np.pi * array.spacings[axes]
    return Factor(tuple(first + axis for axis in axes), array.positions[axes].astype(float), scale, beams)


def _check_pairs(ends: list[Factor]) -> None:
    bs, ms = ends
    if bs.beams is None or ms.beams is None or bs.length != ms.length:
        counts = " and ".join("none" if end.beams is None else str(end.length) for end in ends)
        raise ValueError(f"paired=True needs a combiner and a precoder with equally many beams: they have {counts}")
    if len(bs.beams) * len(ms.beams) > MAX_PAIRED_ANTENNAS:
        raise ValueError(
            f"paired=True on {len(bs.beams)} x {len(ms.beams)} antennas: the limit is {MAX_PAIRED_ANTENNAS:,}"
        )


def _band(frequencies: Reals) -> Factor:
    if frequencies.ndim != 1 or not frequencies.size:
        raise ValueError(f"frequencies has shape {frequencies.shape}: give a list, with one for each subcarrier")
    if frequencies.size == 1:
        return ONE_ELEMENT
    gaps, offsets = np.diff(np.sort(frequencies)), frequencies - frequencies.min()
    if not gaps.all():
        raise ValueError("frequencies names a subcarrier twice: give each once")
    # The grid's step divides the smallest gap. Try the coarsest such grid first.
    for parts in range(1, math.ceil(MAX_GRID_POINTS * gaps.min() / offsets.max()) + 1):
        smallest = np.mean(gaps[gaps < (1 + 5 * _OFF_GRID / parts) * gaps.min()])  # averaged, against rounding
        step = offsets.max() / np.rint(gaps * parts / smallest).sum()
        places = offsets / step
        if np.abs(places - np.rint(places)).max() < _OFF_GRID and places.max() < MAX_GRID_POINTS - 0.5:
            return Factor((DELAY,), frequencies[None] / step, -2 * np.pi * step)
    raise ValueError(
        f"frequencies lie on no regular grid of up to {MAX_GRID_POINTS:,} points: their gaps run from "
        f"{gaps.min():g} to {gaps.max():g} Hz, and each must be a whole number of subcarrier spacings"
    )
