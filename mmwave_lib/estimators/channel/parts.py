"""A long band in overlapping parts, since the dense model's time grows with the cube of a band's length.

The channel has the same statistics all along the band. So parts with the same pattern of subcarriers are snapshots of
one process, and its spectrum is learnt from all of them.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mmwave_lib.estimators.channel.spectrum import MAX_POOLED, check_size
from mmwave_lib.model.arrays import Indices, Reals
from mmwave_lib.model.atoms import Atoms, Factor

# A band of up to this many measured subcarriers stays whole. Past it, the parts grow as this power of its length:
# longer parts resolve delays better, and cost more for each subcarrier.
WHOLE_BAND, _GROWTH = 256, 0.5
_OVERLAP = 0.125  # of a part with the next. An estimate is worst at the edges of its part, so those are not used


class Part(NamedTuple):
    """Places along the last axis: of what it takes from the data, and of what it gives to the target."""

    measured: Indices | slice
    predicted: Indices | slice
    own: Indices | slice  # where those that it predicts are in its group's target


class Group(NamedTuple):
    """Parts that are alike. Their subcarriers count from the first that each one measures."""

    atoms: Atoms
    target: Atoms
    parts: list[Part]


def groups_of(atoms: Atoms, target: Atoms, snapshots: int) -> list[Group]:
    """A short band, or none, is one group of one part. Raises ValueError if one is too large for the dense model."""
    if (size := math.prod(factor.length for factor in target.factors) * snapshots) > MAX_POOLED:
        raise ValueError(
            f"estimating this channel takes {size:,} entries (those of the target, times the number of snapshots), and "
            f"the limit is {MAX_POOLED:,}: use fewer subcarriers, antennas or snapshots at a time"
        )
    groups = list(_cut(atoms, target))
    for group in groups:
        check_size(group.atoms, group.target, snapshots * len(group.parts))
    return groups


def _cut(atoms: Atoms, target: Atoms) -> Iterator[Group]:
    if atoms.band is None or target.band is None or atoms.band.length <= WHOLE_BAND:
        yield Group(atoms, target, [Part(slice(None), slice(None), slice(None))])
        return
    (places,), (wanted,) = atoms.band.positions, target.band.positions
    runs = _runs(places)
    joins = [(places[lower[-1]] + places[upper[0]]) / 2 for lower, upper in pairwise(runs)]  # in each overlap's middle
    owners = np.searchsorted(joins, wanted)
    alike: defaultdict[tuple[float, ...], list[tuple[Indices, Indices]]] = defaultdict(list)
    for number, run in enumerate(runs):
        alike[tuple(_from_first(places[run], places[run]))].append((run, np.flatnonzero(owners == number)))

    for pattern, members in alike.items():
        offsets = [_from_first(wanted[predicted], places[run]) for run, predicted in members]
        union = np.unique(np.concatenate([[0], *offsets]))  # never empty, though a part may predict nothing
        parts = [Part(*member, np.searchsorted(union, own)) for member, own in zip(members, offsets, strict=True)]
        yield Group(_with_band(atoms, atoms.band, np.array(pattern)), _with_band(target, target.band, union), parts)


def _runs(places: Reals) -> list[Indices]:
    """Equally long runs of the measured subcarriers, in rising order."""
    longest = WHOLE_BAND * (len(places) / WHOLE_BAND) ** _GROWTH
    count = math.ceil((len(places) / longest - _OVERLAP) / (1 - _OVERLAP))
    length = math.ceil(len(places) / (count - (count - 1) * _OVERLAP))
    rising = np.argsort(places)
    return [rising[start : start + length] for start in np.linspace(0, len(places) - length, count).round().astype(int)]


def _from_first(places: Reals, measured: Reals) -> Reals:
    """Rounded, so that equal patterns compare as equal."""
    return (places - measured[0]).round(6)


def _with_band(atoms: Atoms, band: Factor, places: Reals) -> Atoms:
    return Atoms([atoms.bs, atoms.ms, band._replace(positions=places[None])], atoms.paired)
