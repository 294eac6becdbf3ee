"""The time that ESPRIT, OMP and NOMP take to turn their measurements into paths. `receivers.csv` keeps one run."""

from functools import partial

import numpy as np

from benchmarks.estimators import milliseconds
from mmwave_lib.model.channel import random_paths
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.study.schemes import SCHEMES

_EQUAL_BUDGET = {"n_beams": (40, 30), "energy": 4}
_OPTIONS = {"esprit": {}, "omp": _EQUAL_BUDGET, "nomp": _EQUAL_BUDGET}


class _Recorded(Link):
    """A link that repeats its first measurement, so that simulating the channel is not part of the time."""

    _heard: np.ndarray | None = None

    def measure(self, *arguments: object, **options: object) -> np.ndarray:
        if self._heard is None:
            self._heard = super().measure(*arguments, **options)
        return self._heard.copy()


def receivers() -> None:
    """On the same 30 five-path channels, at an SNR of 10 dB, with 300 slots and an energy of 1,200 each."""
    rng = np.random.default_rng(0)
    channels = [random_paths(rng, 5) for _ in range(30)]
    work = {
        scheme: (
            partial(SCHEMES[scheme].run, n_paths=5, **options),
            [_Recorded(channel, Hardware(), 0.1, rng) for channel in channels],
        )
        for scheme, options in _OPTIONS.items()
    }
    times = milliseconds(work, rounds=30)
    print("scheme,milliseconds,times_esprit")
    for scheme, time in times.items():
        print(f"{scheme},{time:.2f},{time / times['esprit']:.1f}")
