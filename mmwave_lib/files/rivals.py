"""Whether a measurement fits far better as something else: a panel, two polarisations, or subcarriers in FFT order.

A sum of enough plane waves on a line fits any of those, so the residual alone says nothing. What gives them away is
that the right reading needs half the paths, or fewer.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from mmwave_lib.estimators.estimate import estimate
from mmwave_lib.files.setup import Setup, altered
from mmwave_lib.model.arrays import Array, Complexes
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.sounding import Sounding

_ARGUMENTS = ("bs", "ms", "frequencies")  # the argument of `Sounding` that describes each axis
_EXACT = 1e-8  # a fit that leaves this share of the power is as good as any: files are rounded
# Evidence is a log-likelihood ratio. A rival with k paths needs this much against our reading with k, and against 2k.
_FAR_BETTER, _BETTER = 30, 12
_COINCIDENCE = 1e5  # a tie with 2k paths will do, if they could pair up by chance only once in this many channels


class _Rival(NamedTuple):
    """Another reading of one axis: a value for its argument, and the parts of the axis that have their own gains."""

    value: object
    advice: str
    parts: tuple[slice, ...] = (slice(None),)


def better_readings(measurement: np.ndarray, setup: Setup, n_counted: int | None) -> list[str]:
    """Advice for each axis that fits far better when read in another way."""
    data, sounding = setup.without_nulls(measurement)
    data = data / np.abs(data.astype(complex)).max()
    ours = {axis: _Rival(getattr(sounding, _ARGUMENTS[axis]), "") for axis in range(data.ndim)}
    rivals = {}
    for axis in ours:
        others = list(_bands(setup, measurement) if axis == 2 else _arrays(sounding, axis))
        if others and (rival := _likeliest(data, sounding, axis, ours[axis], others)):
            rivals[axis] = rival
    for k in (1, 2, 4, 8):
        if not rivals or 12 * k > data.size + 4 or (n_counted is not None and k >= n_counted):
            break
        if _wins(data, sounding, rivals, k, n_counted):
            # One axis may have won it for all.
            best = _left(data, sounding, rivals, k)
            without = {axis: {a: rival for a, rival in rivals.items() if a != axis} for axis in rivals}
            losses = {axis: math.log(_left(data, sounding, rest, k) / best) for axis, rest in without.items()}
            return [rivals[axis].advice for axis, loss in losses.items() if data.size * loss > _FAR_BETTER]
    return []


def _arrays(sounding: Sounding, axis: int) -> Iterator[_Rival]:
    end, array = _ARGUMENTS[axis], (sounding.bs, sounding.ms)[axis]
    count, start = len(array), f"the {end.upper()} axis fits far better as"
    for columns in range(2, count // 2 + 1):
        if count % columns == 0 and columns != array.columns:
            rows, other = count // columns, "rows" if array.order == "columns" else "columns"
            yield _Rival(
                Array(columns, rows, spacing=array.spacing, order=array.order),
                f"{start} a panel than as it was read, so these paths are likely false: try --{end} {columns}x{rows}, "
                f"or --{end} {rows}x{columns} if it is numbered by {other} (--order)"
                + ". Two polarisations can look the same: then keep one"
                * (2 in (columns, rows)),
            )
    if count % 2 == 0 and count >= 8 and array.rows == 1 and (sounding.combiner, sounding.precoder)[axis] is None:
        half = count // 2
        layouts = {
            "every second antenna": (slice(0, None, 2), slice(1, None, 2)),
            "the first half of the antennas": (slice(half), slice(half, None)),
        }
        for words, parts in layouts.items():
            advice = f"{start} two polarisations of {half} elements, so these paths are likely false: keep {words}"
            yield _Rival(Array(half, spacing=array.spacing), f"{advice}, which is one polarisation", parts)


def _bands(setup: Setup, measurement: np.ndarray) -> Iterator[_Rival]:
    if setup.n_subcarriers >= 8:
        yield _Rival(
            np.fft.ifftshift(np.asarray(setup.sounding.frequencies))[setup.live(measurement)],
            "the subcarriers fit far better with their halves swapped, as an FFT leaves them, so these delays are "
            "likely false: --subcarriers needs rising frequencies, so apply fftshift along that axis",
        )


def _likeliest(data: Complexes, sounding: Sounding, axis: int, ours: _Rival, others: list[_Rival]) -> _Rival | None:
    """The reading in which one wave best fits this axis's strongest pattern, if that is clearly not ours."""
    lines = np.moveaxis(data, axis, 0).reshape(data.shape[axis], -1)
    pattern = lines[:, np.linalg.norm(lines, axis=0).argmax()]
    for _ in range(8):  # power iteration
        pattern = lines @ (pattern.conj() @ lines).conj()
        pattern /= np.linalg.norm(pattern)
    pattern = pattern.reshape([-1 if each == axis else 1 for each in range(data.ndim)])
    absent: list[dict] = [{"bs": Array(1), "combiner": None}, {"ms": Array(1), "precoder": None}, {"frequencies": [0]}]
    alone = altered(sounding, **{k: v for a in range(data.ndim) if a != axis for k, v in absent[a].items()})

    def left(rival: _Rival) -> float:
        # Two polarisations include a panel of two rows, so they have to fit clearly better.
        return _left(pattern, alone, {axis: rival}, 1) * len(rival.parts)

    best = min(others, key=left)
    return best if left(best) < 0.7 * len(best.parts) * left(ours) else None


def _wins(data: Complexes, sounding: Sounding, rivals: Mapping[int, _Rival], k: int, n_counted: int | None) -> bool:
    theirs, ours = _left(data, sounding, rivals, k), _left(data, sounding, {}, k)
    if data.size * math.log(ours / theirs) < _FAR_BETTER:
        return False
    evidence = data.size * math.log(_left(data, sounding, {}, min(2 * k, n_counted or 2 * k)) / theirs)
    # A path of energy E over the noise is placed to one part in about N √E along an axis of N entries.
    energy = data.size * (ours / theirs - 1) / k
    places = math.prod(side * math.sqrt(energy) for side in data.shape if side > 1)
    return evidence > _BETTER or (evidence > -_BETTER and places > _COINCIDENCE)


def _left(data: Complexes, sounding: Sounding, rivals: Mapping[int, _Rival], n_paths: int) -> float:
    """The share of the power that so many paths leave in this reading. The strongest part places them for all."""
    cuts = product(*(rivals[axis].parts if axis in rivals else [slice(None)] for axis in range(data.ndim)))
    parts = [data[cut] for cut in cuts]
    try:
        sounding = altered(sounding, **{_ARGUMENTS[axis]: rival.value for axis, rival in rivals.items()})
        paths = estimate(max(parts, key=np.linalg.norm), n_paths, sounding=sounding)
    except ValueError:  # beams may be blind to this array, or the data too small for so many paths
        return 1.0
    errors: np.ndarray
    if len(parts) == 1:
        errors = data - sounding.response(paths)
    else:
        each = zip(paths.aoa, paths.aod, paths.aoa_elevation, paths.aod_elevation, paths.delays, strict=True)
        singles = [Paths(a, d, 1, aoa_elevation=up, aod_elevation=down, delays=t) for a, d, up, down, t in each]
        atoms = np.column_stack([sounding.response(single).ravel() for single in singles])
        columns = np.column_stack([part.ravel() for part in parts])
        errors = columns - atoms @ np.linalg.lstsq(atoms, columns, rcond=None)[0]
    return max(float(np.linalg.norm(errors) / np.linalg.norm(data)) ** 2, _EXACT)
