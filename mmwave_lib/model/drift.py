"""What changes from slot to slot: the phase between the two oscillators, and the phase of each moving path."""

import numpy as np
from numpy.typing import ArrayLike

from mmwave_lib.model.arrays import Complexes, Reals
from mmwave_lib.model.channel import NormalSource, Paths
from mmwave_lib.model.checks import positive_number


def phase_advance(name: str, degrees: ArrayLike, shape: tuple[int, ...] = ()) -> Reals:
    """Convert a phase advance per slot to radians.

    An advance beyond ±180° is refused, because it could not be distinguished from a smaller one.
    """
    values = np.asarray(degrees)
    if values.shape != shape or values.dtype.kind not in "iuf" or not (np.abs(values) <= 180).all():
        wanted = f"one number for each of the {shape[0]} paths," if shape else "a number"
        raise ValueError(f"{name}={degrees!r}: give {wanted} from -180 to 180, in degrees per slot")
    return np.radians(values, dtype=float)


class Oscillator:
    """The phase of the MS's carrier relative to the BS's.

    In slot t it is the sum of offset · t, a random walk, and a jitter that is independent from slot to slot.
    """

    def __init__(self, jitter_deg: float, walk_deg: float, offset_deg: float) -> None:
        self._jitter = np.radians(positive_number("jitter_deg", jitter_deg, or_zero=True))
        self._walk = np.radians(positive_number("walk_deg", walk_deg, or_zero=True))
        self._offset = phase_advance("offset_deg", offset_deg)
        self._walked = 0.0
        self.ideal = not (jitter_deg or walk_deg or offset_deg)

    def phases(self, slots: Reals, rng: NormalSource) -> Reals:
        """The phases in these slots, in radians. The random walk continues from where the previous call left it.

        No random numbers are drawn if there is only a frequency offset.
        """
        phases = self._offset * slots
        if self._jitter or self._walk:
            jitters, steps = rng.standard_normal((2, slots.size))
            walk = self._walked + self._walk * np.cumsum(steps)
            self._walked = walk[-1]
            phases += (walk + self._jitter * jitters).reshape(slots.shape)
        return phases


class MovingPaths:
    """Paths between two linear arrays, with fixed directions. The phase of each advances by `doppler_deg` per slot."""

    def __init__(self, paths: Paths, doppler_deg: ArrayLike, n_bs: int, n_ms: int) -> None:
        self._doppler = phase_advance("doppler_deg", doppler_deg, (len(paths),))
        arrivals, departures = paths.steering(n_bs, n_ms)
        self._arrivals, self._departures = arrivals * paths.gains, departures.conj().T

    def channel(self, slot: float) -> Complexes:
        """H in that slot: (BS antennas, MS antennas)."""
        return (self._arrivals * np.exp(1j * self._doppler * slot)) @ self._departures

    def carry(self, sent: Complexes, slots: Reals) -> Complexes:
        """The signal at the BS's antennas, (rounds, BS antennas, T).

        sent: the signal at the MS's antennas, (MS antennas, T). It is sent once in each round.
        slots: the slot in which each of its columns is sent, (rounds, T).
        """
        rotations = np.exp(1j * self._doppler[:, None] * slots[:, None])
        return self._arrivals @ (rotations * (self._departures @ sent))
