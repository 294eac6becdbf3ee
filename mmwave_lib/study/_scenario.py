"""`Scenario`: where the channels of a comparison come from."""

import copy
import hashlib
import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mmwave_lib.model.arrays import Array, Complexes, Indices
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.checks import finite_numbers
from mmwave_lib.model.sounding import Sounding, altered
from mmwave_lib.schemes._linear import Moments, channel_key, learn
from mmwave_lib.study._method import REQUIRED, keywords
from mmwave_lib.study._rows import check_label

# LMMSE learns from as many channels as hold this many entries, within this range. More would take long and gain little.
_LEARNT_ENTRIES, _LEARNT_CHANNELS = 2**25, (200, 1000)
_FAR_FROM_UNIT = 1e4  # one Rayleigh path fades so deeply only once in this many draws
_LEARNING_SEED = np.random.SeedSequence(0, spawn_key=(0, 0, 0))  # a trial's streams have keys of length two


class Scenario:
    """The channels of a comparison, as a set or as a function that draws one.

    Args:
        name: the `channel` of its rows.
        source: an array, draws x BS x MS antennas and then any subcarriers. Trial k takes channel k, and starts again
            with fresh noise when the set runs out. Or a function of a NumPy generator that returns one channel, as an
            array or as `Paths`. It is also told a case's `n_paths` if that is a parameter with no default.
        sounding: the panels and subcarriers, without beams. None is two lines half a wavelength apart, and evenly
            spaced subcarriers if the channels have a third axis.
        normalise: "set" scales an array so that its entries have a mean power of 1, to which the SNR refers. "each"
            scales each channel in that way, and None leaves them alone. A function's channels are never scaled.
        version: any text that you change whenever a function changes. Its trials are saved only if this is given.
    """

    def __init__(
        self,
        name: str,
        source: ArrayLike | Callable[..., Any],
        sounding: Sounding | None = None,
        *,
        normalise: str | None = "set",
        version: str | None = None,
    ) -> None:
        self.name, self.sounding, self.version = check_label("name", name), sounding, version
        if normalise not in ("set", "each", None):
            raise ValueError(f"normalise={normalise!r}: give 'set', 'each' or None")
        if sounding is not None and not (
            isinstance(sounding, Sounding) and sounding.combiner is None and sounding.precoder is None
        ):
            raise ValueError("sounding must be a Sounding without a combiner or a precoder: each scheme has its own")
        self._moments: dict[tuple[int, ...], Moments] = {}  # for LMMSE, by the number of paths and the shape
        self._function = source if callable(source) else None
        self._takes_n_paths = callable(source) and keywords(source, 1).get("n_paths") is REQUIRED
        if callable(source):
            self._has_paths, self._shape = self._try_function()
            self._identity, self._groups = version, np.empty(0, int)
        else:
            channels = _checked_set(source, sounding, normalise)
            keys = [channel_key(channel) for channel in channels]
            self._channels: Any = channels
            self._size = len(channels)
            self._has_paths, self._shape = False, channels.shape[1:]
            self._identity = hashlib.sha256(channels.data).hexdigest()[:24] + str(channels.shape)
            first = {key: number for number, key in reversed(list(enumerate(keys)))}
            self._groups = np.array([first[key] for key in keys])  # for each channel, the first that equals it

    def __repr__(self) -> str:
        return f"Scenario({self.name!r})"

    def _try_function(self) -> tuple[bool, tuple[int, ...] | None]:
        """Whether it returns paths, and the shape of its channels if that is fixed."""
        (paths, channel), (_, again) = (self._draw(np.random.default_rng(0), 2, None) for _ in range(2))
        if not np.array_equal(channel, again):
            raise ValueError(
                f"the scenario {self.name!r} gave two channels that differ, from the same state of the generator: draw "
                "every random number from the generator that the function is given, so that all schemes get the same "
                "channels"
            )
        if paths is not None and self.sounding is None and paths.spacing != 0.5:
            raise ValueError(
                f"the scenario {self.name!r} has paths of spacing {paths.spacing}, and the default arrays have 0.5: "
                "give it a sounding with that spacing"
            )
        if not 1 / _FAR_FROM_UNIT < (power := np.mean(np.abs(channel) ** 2)) < _FAR_FROM_UNIT:
            warnings.warn(
                f"the scenario {self.name!r} drew a channel of mean power {power:.1e}. The SNR refers to a power of 1, "
                "and a function's channels are never scaled: remove the path loss in the function",
                stacklevel=3,
            )
        return paths is not None, None if paths is not None and self.sounding is None else channel.shape

    def _draw(
        self, rng: np.random.Generator, n_paths: int, shape: tuple[int, ...] | None, trial: int = 0
    ) -> tuple[Paths | None, Complexes]:
        """The true paths if they are known, and the channel. A `shape` of None takes any."""
        if self._function is None:
            return None, np.array(self._channels[trial % self._size], complex)
        drawn = self._function(rng, n_paths=n_paths) if self._takes_n_paths else self._function(rng)
        what = f"the channel of the scenario {self.name!r}"
        if not isinstance(drawn, Paths):
            paths, channel = None, as_array(what, drawn, self.sounding.shape if self.sounding else shape)
        elif self.sounding is None:
            paths, channel = drawn, drawn.channel(*(shape or (2, 2)))
        else:
            paths, channel = replace(drawn, spacing=self.sounding.bs.spacing), self.sounding.response(drawn)
        if not channel.any():
            raise ValueError(f"{what} is all zeros, so it has no NMSE")
        return paths, channel

    def _learnt(self, n_paths: int, shape: tuple[int, ...]) -> Moments:
        """What LMMSE learns from: a function's further draws, or channels from all over a set."""
        if (key := (n_paths * self._takes_n_paths, *shape)) not in self._moments:
            count = int(np.clip(_LEARNT_ENTRIES // math.prod(shape), *_LEARNT_CHANNELS))
            numbers: Iterable[int] = range(count)
            if self._function is None:
                distinct = np.unique(self._groups)
                numbers = distinct[np.unique(np.linspace(0, len(distinct) - 1, count).astype(int))]
            rng = np.random.default_rng(_LEARNING_SEED)
            self._moments[key] = learn(self._draw(rng, n_paths, shape, number)[1] for number in numbers)
        return self._moments[key]

    def _for_trials(self, trials: Iterable[int]) -> "Scenario":
        """For a worker: a set with only the channels that these trials need."""
        if self._function is not None:
            return self
        part = copy.copy(self)
        part._channels = {trial % self._size: self._channels[trial % self._size] for trial in trials}
        part._groups = self._groups[:0]
        return part

    def _numbers(self, n_trials: int) -> Indices:
        """The channel of each trial. Trials that repeat a channel of a set have the same number."""
        return np.resize(self._groups, n_trials) if self._function is None else np.arange(n_trials)

    def _record(self) -> dict[str, Any]:
        """What identifies its channels, for the record of a run."""
        return {"version": self._identity} | (describe(self.sounding) if self.sounding else {})


def describe(sounding: Sounding) -> dict[str, Any]:
    """The arrays and subcarriers as plain values, from which `described` builds them again."""
    frequencies = None if sounding.frequencies is None else sounding.frequencies.tolist()
    return {"bs": asdict(sounding.bs), "ms": asdict(sounding.ms), "frequencies": frequencies}


def described(record: dict[str, Any], **beams: Any) -> Sounding:
    """The inverse of `describe`."""
    return Sounding(Array(**record["bs"]), Array(**record["ms"]), frequencies=record["frequencies"], **beams)


def response(found: Paths | list[Paths], sounding: Sounding) -> Complexes:
    """The channel of one set of paths, or of a set for each subcarrier."""
    if isinstance(found, Paths):
        return sounding.response(found)
    narrow = altered(sounding, frequencies=None)
    return np.stack([narrow.response(paths) for paths in found], axis=-1)


def as_array(name: str, value: Any, shape: tuple[int, ...] | None) -> Complexes:
    """One channel of that shape, in which axes of length 1 may have been left out."""
    wanted = "Paths or an array of " + (f"shape {shape}" if shape else "BS x MS antennas, and then any subcarriers")
    if value is None:
        raise ValueError(f"{name} is None: return {wanted}")
    values = finite_numbers(name, value, wanted)
    shape = shape or (*values.shape, 1)[: max(values.ndim, 2)]
    if len(shape) not in (2, 3) or values.shape not in (shape, tuple(side for side in shape if side > 1)):
        raise ValueError(f"{name} has shape {values.shape}: give {wanted}")
    return values.astype(complex, copy=False).reshape(shape)


def _checked_set(source: ArrayLike, sounding: Sounding | None, normalise: str | None) -> Complexes:
    """A scaled copy. Single precision stays single, to halve the memory."""
    wanted = "a function, or an array of draws x BS x MS antennas and then any subcarriers"
    values = finite_numbers("source", source, wanted)
    if sounding is not None and values.shape[1:] != sounding.shape:
        raise ValueError(f"source has shape {values.shape}: with this sounding, give (draws, *{sounding.shape})")
    if values.ndim not in (3, 4) or not values.size:
        raise ValueError(f"source has shape {values.shape}: give {wanted}. An MS with one antenna needs its axis too")
    channels = np.array(values, np.result_type(values, np.complex64), order="C")
    powers = np.array([np.mean(np.abs(channel, dtype=float) ** 2) for channel in channels])
    if not powers.all():
        raise ValueError(f"source[{np.argmin(powers)}] is all zeros, so it has no NMSE: leave that channel out")
    if normalise:
        channels /= np.sqrt(powers.mean() if normalise == "set" else powers.reshape(-1, *[1] * (channels.ndim - 1)))
    return channels
