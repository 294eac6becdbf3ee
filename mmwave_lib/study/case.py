"""`Case`: the scheme, the channel and the link behind one point of one curve."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from numbers import Real
from typing import Any

import numpy as np

from mmwave_lib.model.beams import Hardware
from mmwave_lib.model.channel import Paths, close_paths, random_paths
from mmwave_lib.model.checks import MAX_ANTENNAS, positive_number, whole_number
from mmwave_lib.model.clusters import clustered_paths
from mmwave_lib.model.drift import phase_advance
from mmwave_lib.model.link import _lines
from mmwave_lib.model.sounding import Sounding
from mmwave_lib.schemes.sweep import CHANNEL
from mmwave_lib.study import wideband
from mmwave_lib.study._method import keywords
from mmwave_lib.study._rows import LINK_FAULTS, check_label
from mmwave_lib.study._scenario import Scenario
from mmwave_lib.study.data import HELD_OUT_LINKS, city_links
from mmwave_lib.study.schemes import SCHEMES, Scheme

N_ANTENNAS = 64  # at each end, unless a case says otherwise
_MAX_SLOTS = 10_000_000


def _city_link(held_out: bool, rng: np.random.Generator, _: int) -> Paths:
    links = city_links(HELD_OUT_LINKS) if held_out else city_links()
    return links[int(rng.integers(len(links)))]


CHANNELS: dict[str, Callable[[np.random.Generator, int], Paths]] = {
    "paper": random_paths,
    "city": partial(_city_link, False),
    "held_out_city": partial(_city_link, True),
    "close": close_paths,
    "clustered": clustered_paths,
    "wideband": wideband.random_wideband_paths,
}
_OWN_CHANNELS = dict(CHANNELS)
_SOUNDINGS = {"wideband": CHANNEL}  # the others are between two lines of any length


@lru_cache(maxsize=32)
def _built_in(name: str, entry: Callable[[np.random.Generator, int], Paths], sounding: Sounding | None) -> Scenario:
    """The scenario of an entry of `CHANNELS`, on these arrays and subcarriers."""
    if entry is _OWN_CHANNELS.get(name):
        return Scenario(name, partial(_drawn, entry), sounding, version="built in")
    return _Unchecked(name, partial(_drawn, entry), sounding)


def _drawn(entry: Callable[[np.random.Generator, int], Paths], rng: np.random.Generator, n_paths: int) -> Paths:
    return entry(rng, n_paths)


class _Unchecked(Scenario):
    """A user's entry of `CHANNELS`. It returns paths, and may accept only some numbers of them, so it is not tried."""

    def _try_function(self) -> tuple[bool, tuple[int, ...] | None]:
        return True, self.sounding.shape if self.sounding else None


class _Implied(int):
    """A number that the user left out. `dataclasses.replace` hands it back as such, so that it is worked out again."""


@dataclass(frozen=True)
class Case:
    """One point of one curve.

    Args:
        scheme: a name in `SCHEMES`, or a `Scheme`.
        snr_db: the mean power of an entry of H, which is 1, over the noise variance at an antenna.
        n_paths: the paths or clusters to draw. Where the channels are given, it is only what a scheme is told.
        n_rf, n_rf_ms: RF chains at the BS and at the MS. They default to 4 and to `n_rf`, or to the antennas if fewer.
        options: keywords for the scheme. They override what it would choose.
        variant: tells apart curves of one scheme.
        channel: "paper", "close", "city", "held_out_city", "clustered", "wideband", or a `Scenario`.
        phase_error_deg, gain_error_db: standard deviations of each phase shifter's fixed errors.
        phase_bits: limits the phases that a shifter can be given.
        jitter_deg, walk_deg, offset_deg: the oscillators' impairments, as in `Link`.
        doppler_deg: the phase advance in one slot of a path straight ahead of the MS, which moves in a random
            direction. With this or an oscillator's impairment, one common phase is removed before scoring. Moving paths
            are scored halfway through the training, and by "nmse_end_db" and "ase_end" in its last slot.
        diffuse_power: adds independent Gaussian entries to H, with that share of its power. They are scored too.
        n_bs, n_ms: antennas. They default to those of the scenario, or else to 64.
        slots: the budget: at most this many pilot slots, and a total energy of `slots` times `n_rf_ms`.
    """

    scheme: str | Scheme
    snr_db: float
    n_paths: int = 5
    n_rf: int = _Implied(4)
    options: Mapping[str, Any] = field(default_factory=dict)
    variant: str = ""
    channel: str | Scenario = "paper"
    phase_error_deg: float = 0.0
    gain_error_db: float = 0.0
    phase_bits: int | None = None
    jitter_deg: float = 0.0
    walk_deg: float = 0.0
    offset_deg: float = 0.0
    doppler_deg: float = 0.0
    diffuse_power: float = 0.0
    n_bs: int = _Implied(N_ANTENNAS)
    n_ms: int = _Implied(N_ANTENNAS)
    n_rf_ms: int = _Implied(4)
    slots: int | None = None

    def __post_init__(self) -> None:
        self._check_names()
        self._set_hardware()
        self._check_numbers()
        self._check_combination()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_resolved" not in state:  # pickled by an earlier release
            self.__post_init__()

    @property
    def drifts(self) -> bool:
        """Whether a phase changes from slot to slot."""
        return any((self.jitter_deg, self.walk_deg, self.offset_deg, self.doppler_deg))

    @property
    def has_shifter_errors(self) -> bool:
        """Whether the phase shifters have errors."""
        return any((self.phase_error_deg, self.gain_error_db))

    @property
    def hardware(self) -> Hardware:
        """The antennas, RF chains and phase shifters."""
        return vars(self)["_hardware"]

    @cached_property
    def sounding(self) -> Sounding:
        """The arrays and the subcarriers."""
        return self._scenario.sounding or _lines(self.hardware, (self._scenario._shape or ())[2:])

    @property
    def _scenario(self) -> Scenario:
        """It is looked up when the case is made, and travels with it to the workers."""
        return vars(self)["_resolved"]

    @property
    def _name(self) -> str:
        """The `scheme` of its rows."""
        return _scheme_name(self.scheme)

    def _scheme(self, schemes: Mapping[str, Scheme] = SCHEMES) -> Scheme:
        return schemes[self.scheme] if isinstance(self.scheme, str) else self.scheme

    def _check_names(self) -> None:
        if isinstance(self.scheme, Scheme):
            check_label("the scheme's label", self.scheme.label)
        elif not isinstance(self.scheme, str) or self.scheme not in SCHEMES:
            raise ValueError(
                f"scheme={self.scheme!r}: give one of {', '.join(SCHEMES)}, or Scheme.from_estimator(function, label)"
            )
        if isinstance(self.channel, Scenario):
            vars(self)["_resolved"] = self.channel
        elif isinstance(self.channel, str) and self.channel in CHANNELS:
            vars(self)["_resolved"] = _built_in(self.channel, CHANNELS[self.channel], _SOUNDINGS.get(self.channel))
        else:
            given = repr(self.channel) if isinstance(self.channel, str) else type(self.channel).__name__
            raise ValueError(f"channel={given}: give one of {', '.join(CHANNELS)}, or Scenario(name, source)")
        if not isinstance(self.options, Mapping):
            raise ValueError(f"options={self.options!r}: give a dictionary, such as {{'n_beams': 32}}")

    def _set_hardware(self) -> None:
        fixed = self._scenario._shape
        for axis, (name, least) in enumerate((("n_bs", 2), ("n_ms", 1))):
            if isinstance(getattr(self, name), _Implied):
                vars(self)[name] = _Implied(fixed[axis] if fixed else N_ANTENNAS)
            given = whole_number(name, getattr(self, name), least, MAX_ANTENNAS)
            if fixed and given != fixed[axis]:
                raise ValueError(
                    f"{name}={given}: the channel {self._scenario.name!r} has {fixed[axis]} antennas at that end, so "
                    f"leave out {name}"
                )
        if isinstance(self.n_rf, _Implied):
            vars(self)["n_rf"] = _Implied(min(Hardware.n_rf_bs, self.n_bs))
        n_rf = whole_number("n_rf", self.n_rf, 1, self.n_bs)
        if self.n_rf_ms is None or isinstance(self.n_rf_ms, _Implied):
            vars(self)["n_rf_ms"] = _Implied(min(n_rf, self.n_ms))
        sizes = map(int, (self.n_bs, self.n_ms, n_rf, whole_number("n_rf_ms", self.n_rf_ms, 1, self.n_ms)))
        spacing = self._scenario.sounding.bs.spacing if self._scenario.sounding else 0.5
        vars(self)["_hardware"] = Hardware(*sizes, spacing=spacing, phase_bits=self.phase_bits)  # type: ignore[misc]

    def _check_numbers(self) -> None:
        if not isinstance(self.snr_db, Real) or isinstance(self.snr_db, bool) or not -200 <= self.snr_db <= 200:
            raise ValueError(f"snr_db={self.snr_db!r}: give a number from -200 to 200")
        source = CHANNELS[self.channel] if isinstance(self.channel, str) else self.channel._function
        draws_that_many = source is not None and not {"n_paths", "n_clusters"}.isdisjoint(keywords(source, 1))
        whole_number("n_paths", self.n_paths, int(draws_that_many))
        if self.slots is not None:
            whole_number("slots", self.slots, 1, _MAX_SLOTS)
        for name in ("phase_error_deg", "gain_error_db", "jitter_deg", "walk_deg", "diffuse_power"):
            positive_number(name, getattr(self, name), or_zero=True)
        for name in ("offset_deg", "doppler_deg"):
            phase_advance(name, getattr(self, name))

    def _check_combination(self) -> None:
        if self.doppler_deg and (self.diffuse_power or not (self._scenario._has_paths and self.sounding.is_two_lines)):
            raise ValueError(
                "doppler_deg rotates the phases of paths, so it needs a channel that is given as Paths, between two "
                "lines of antennas: use it without diffuse_power, panels or subcarriers"
            )
        scheme = self._scheme()
        if not (scheme.run or scheme.oracle):  # it can serve a run with trial=
            return
        method = scheme._method(self.sounding)
        try:
            if method.check:
                method.check(self)
            if "paths" in method.knows and not self._scenario._has_paths:
                raise ValueError("it needs the true paths, and this channel is given as arrays")
            if method.returns == "bound" and (faults := [name for name in LINK_FAULTS if getattr(self, name)]):
                raise ValueError(f"it is the bound on an ideal link: leave out {', '.join(faults)}")
        except ValueError as error:
            raise ValueError(f"scheme={self._name!r} with channel={self._scenario.name!r}: {error}") from None


def _scheme_name(scheme: str | Scheme) -> str:
    return scheme if isinstance(scheme, str) else _distinct(scheme.label, SCHEMES)


def _distinct(label: str, taken: Mapping[str, object]) -> str:
    """A user's label, marked if it is also the name of something built in."""
    return f"{label} (yours)" if label in taken else label
