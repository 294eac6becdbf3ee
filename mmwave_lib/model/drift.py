"""What changes from slot to slot: the phase between the two oscillators, and the phase of each moving path."""

import numpy as np
from numpy.typing import ArrayLike

from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.channel import NormalSource, Paths
from mmwave_lib.model.checks import positive_number


def phase_advance(name: str, degrees: ArrayLike, shape: tuple[int, ...] = ()) -> Reals:
    """An advance in one slot, in radians. Past half a turn it would pass for a smaller one, and is refused."""
    values = np.asarray(degrees)
    if values.shape != shape or values.dtype.kind not in "iuf" or not (np.abs(values) <= 180).all():
        wanted = f"one number for each of the {shape[0]} paths," if shape else "a number"
        raise ValueError(f"{name}={degrees!r}: give {wanted} from -180 to 180")
    return np.radians(values, dtype=float)


class Oscillator:
    """The phase of the MS's carrier against the BS's. In slot t it is offset · t + a random walk + a fresh jitter."""

    def __init__(self, jitter_deg: float, walk_deg: float, offset_deg: float) -> None:
        self._jitter = np.radians(positive_number("jitter_deg", jitter_deg, or_zero=True))
        self._walk = np.radians(positive_number("walk_deg", walk_deg, or_zero=True))
        self._offset = phase_advance("offset_deg", offset_deg)
        self._walked = 0.0
        self.ideal = not (jitter_deg or walk_deg or offset_deg)

    def phases(self, slots: Reals, rng: NormalSource) -> Reals:
        """The phases of these slots, which follow those of the last call. An offset alone draws no random number."""
        phases = self._offset * slots
        if self._jitter or self._walk:
            jitters, steps = rng.standard_normal((2, slots.size))
            walk = self._walked + self._walk * np.cumsum(steps)
            self._walked = walk[-1]
            phases += (walk + self._jitter * jitters).reshape(slots.shape)
        return phases


class MovingPaths:
    """Paths between two lines, whose gains turn by `doppler_deg` in each slot. Their directions stay."""

    def __init__(self, paths: Paths, doppler_deg: ArrayLike, n_bs: int, n_ms: int) -> None:
        self._doppler = phase_advance("doppler_deg", doppler_deg, (len(paths),))
        arrivals, departures = paths.steering(n_bs, n_ms)
        self._arrivals, self._departures = arrivals * paths.gains, departures.conj().T

    def channel(self, slot: float) -> Complexes:
        """H in that slot: (BS antennas, MS antennas)."""
        return (self._arrivals * np.exp(1j * self._doppler * slot)) @ self._departures

    def carry(self, sent: Complexes, slots: Reals) -> Complexes:
        """What arrives if `sent`, (MS antennas, T), goes out in `slots`, (rounds, T): (rounds, BS antennas, T)."""
        turns = np.exp(1j * self._doppler[:, None] * slots[:, None])
        return self._arrivals @ (turns * (self._departures @ sent))
