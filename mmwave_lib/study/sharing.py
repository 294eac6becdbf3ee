"""What the cases of one trial share: the draws of the noise, and the measurements of cases that differ in SNR alone.

Neither changes a result. Every case would have drawn the same noise, and a link scales it to each of its noise levels.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import fields
from operator import attrgetter
from typing import Any

import numpy as np

from mmwave_lib.model.arrays import Reals
from mmwave_lib.model.link import Link
from mmwave_lib.study.case import Case
from mmwave_lib.study.schemes import Scheme

_MOST_IN_BATCH = 16  # bounds the memory of a long sweep of SNRs
_SETTING = attrgetter(*(field.name for field in fields(Case) if field.name not in ("snr_db", "options")))


class Replay:
    """A `NormalSource` that can start again. It keeps what it has drawn, so each number is drawn once."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self._store = rng, np.empty(0)
        self._drawn = self._position = 0

    def rewound(self) -> "Replay":
        """This source, back at its start."""
        self._position = 0
        return self

    def standard_normal(self, shape: tuple[int, ...]) -> Reals:
        """The next numbers, drawn now if no earlier case has read so far."""
        start, end = self._position, self._position + math.prod(shape)
        if end > self._drawn:
            if end > len(self._store):  # with room to spare, since growing copies them all
                self._store = np.concatenate((self._store[: self._drawn], np.empty(2 * end)))
            self._rng.standard_normal(out=self._store[self._drawn : end])
            self._drawn = end
        self._position = end
        return self._store[start:end].reshape(shape)


def batches(cases: Sequence[Case], schemes: Mapping[str, Scheme]) -> Iterator[tuple[Case, list[float]]]:
    """Each case with its SNR. Neighbours that differ in SNR alone go together, if their scheme and their link can."""
    groups: list[tuple[Case, list[float]]] = []
    for case in cases:
        if groups and _can_share(case, case._scheme(schemes)):
            first, snrs = groups[-1]
            if len(snrs) < _MOST_IN_BATCH and _alike_but_for_snr(first, case):
                snrs.append(case.snr_db)
                continue
        groups.append((case, [case.snr_db]))
    return iter(groups)


def estimates_by_level(
    run: Callable[..., Any], link: Link, case: Case, chosen: Mapping[str, Any] | None = None
) -> list[Any]:
    """The scheme's estimate at each of the link's noise levels. `chosen` adds to the case's options."""
    found = run(link, case.n_paths, **{**(chosen or {}), **case.options})
    return found if np.ndim(link.noise_var) else [found]


def _can_share(case: Case, scheme: Scheme) -> bool:
    """Whether the scheme and the link both take a list of noise levels."""
    return scheme.takes_noise_levels and not (case.drifts or case.has_shifter_errors or len(case.sounding.shape) == 3)


def _alike_but_for_snr(first: Case, second: Case) -> bool:
    if _SETTING(first) != _SETTING(second) or first.options.keys() != second.options.keys():
        return False
    pairs = ((value, second.options[name]) for name, value in first.options.items())
    return all(ours is theirs or np.array_equal(ours, theirs) for ours, theirs in pairs)
