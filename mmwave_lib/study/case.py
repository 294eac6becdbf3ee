"""`Case`: the scheme, the channel and the link behind one point of one curve."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mmwave_lib.model.channel import Paths, close_paths, random_paths
from mmwave_lib.model.checks import positive_number, whole_number
from mmwave_lib.model.clusters import clustered_paths
from mmwave_lib.model.drift import phase_advance
from mmwave_lib.study import wideband
from mmwave_lib.study.data import HELD_OUT_LINKS, city_links
from mmwave_lib.study.results import IMPAIRMENTS
from mmwave_lib.study.schemes import SCHEMES

N_ANTENNAS = 64  # at each end


def _one_of(links: Sequence[Paths], rng: np.random.Generator) -> Paths:
    return links[int(rng.integers(len(links)))]


CHANNELS: dict[str, Callable[[np.random.Generator, int], Paths]] = {
    "paper": random_paths,
    "city": lambda rng, _: _one_of(city_links(), rng),
    "held_out_city": lambda rng, _: _one_of(city_links(HELD_OUT_LINKS), rng),
    "close": close_paths,
    "clustered": clustered_paths,
    "wideband": wideband.random_wideband_paths,
}


@dataclass(frozen=True)
class Case:
    """One point of one curve, on 64 x 64 antennas.

    `options` go to the scheme. `variant` tells apart curves of one scheme. `channel` is "paper", "close", "city",
    "held_out_city", "clustered" or "wideband". On a city link, `n_paths` is only what the scheme is told; on the
    clustered channel, it is also the number of clusters.
    The two errors are standard deviations for each phase shifter, and
    `phase_bits` limits the phases that it can be given.

    `jitter_deg`, `walk_deg` and `offset_deg` are those of `Link`. `doppler_deg` is the advance in one slot of a path
    that lies straight ahead of the MS, which moves in a random direction. With any of the four, one common phase is
    removed before scoring, and moving paths are scored as they stand halfway through the training. The metrics
    "nmse_end_db" and "ase_end" take its last slot.
    `diffuse_power` adds independent Gaussian entries to H, with that share of the paths' power. They are scored too.
    """

    scheme: str
    snr_db: float
    n_paths: int = 5
    n_rf: int = 4
    options: Mapping[str, Any] = field(default_factory=dict)
    variant: str = ""
    channel: str = "paper"
    phase_error_deg: float = 0.0
    gain_error_db: float = 0.0
    phase_bits: int | None = None
    jitter_deg: float = 0.0
    walk_deg: float = 0.0
    offset_deg: float = 0.0
    doppler_deg: float = 0.0
    diffuse_power: float = 0.0

    def __post_init__(self) -> None:
        self._check_names()
        self._check_numbers()
        self._check_combination()

    @property
    def drifts(self) -> bool:
        """Whether a phase changes from slot to slot."""
        return any((self.jitter_deg, self.walk_deg, self.offset_deg, self.doppler_deg))

    @property
    def has_shifter_errors(self) -> bool:
        """Whether the phase shifters are off."""
        return any((self.phase_error_deg, self.gain_error_db))

    def _check_names(self) -> None:
        if self.scheme not in SCHEMES:
            raise ValueError(f"scheme={self.scheme!r}: give one of {', '.join(SCHEMES)}, or add yours to SCHEMES")
        if self.channel not in CHANNELS:
            raise ValueError(f"channel={self.channel!r}: give one of {', '.join(CHANNELS)}")

    def _check_numbers(self) -> None:
        if not -200 <= self.snr_db <= 200:
            raise ValueError(f"snr_db={self.snr_db!r}: give a number from -200 to 200")
        has_own_paths = self.channel in ("city", "held_out_city")
        whole_number("n_paths", self.n_paths, 0 if has_own_paths else 1)
        whole_number("n_rf", self.n_rf, 1, N_ANTENNAS)
        for name in ("phase_error_deg", "gain_error_db", "jitter_deg", "walk_deg", "diffuse_power"):
            positive_number(name, getattr(self, name), or_zero=True)
        for name in ("offset_deg", "doppler_deg"):
            phase_advance(name, getattr(self, name))

    def _check_combination(self) -> None:
        is_wideband = self.channel == "wideband"
        suitable = ("sweep", "crb", "perfect") if is_wideband else SCHEMES.keys() - {"sweep"}
        if self.scheme not in suitable:
            raise ValueError(
                f"scheme={self.scheme!r} with channel={self.channel!r}: 'sweep' and 'wideband' go together"
            )
        if self.doppler_deg and (self.diffuse_power or is_wideband):
            raise ValueError("doppler_deg moves paths between two lines: use it without diffuse_power or 'wideband'")
        if self.scheme == "crb" and any(getattr(self, name) for name in IMPAIRMENTS):
            raise ValueError(f"the scheme 'crb' is the bound on an ideal link: leave out {', '.join(IMPAIRMENTS)}")
