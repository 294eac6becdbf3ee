"""The hybrid hardware, and the settings that it can be given."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mmwave_lib.model.arrays import Complexes, Indices, Reals
from mmwave_lib.model.checks import MAX_ANTENNAS, positive_number, whole_number


@dataclass(frozen=True)
class Hardware:
    """Antennas and RF chains at the two ends. The defaults are the paper's. `phase_bits=None` allows any phase."""

    n_bs: int = 64
    n_ms: int = 64
    n_rf_bs: int = 4
    n_rf_ms: int = 4
    spacing: float = 0.5
    phase_bits: int | None = None

    def __post_init__(self) -> None:
        whole_number("n_rf_bs", self.n_rf_bs, 1, whole_number("n_bs", self.n_bs, 2, MAX_ANTENNAS))
        whole_number("n_rf_ms", self.n_rf_ms, 1, whole_number("n_ms", self.n_ms, 1, MAX_ANTENNAS))
        positive_number("spacing", self.spacing)
        if self.phase_bits is not None:
            whole_number("phase_bits", self.phase_bits, 1, 16)


def phasors(phases: Reals, bits: int | None) -> Complexes:
    """exp(j phases), as shifters of that many bits can set them."""
    if bits is not None:
        # The small offset keeps a phase halfway between two levels from hanging on its last digit.
        phases = np.rint(phases * 2**bits / (2 * np.pi) + 1e-7) * 2 * np.pi / 2**bits
    return np.exp(1j * phases)


@dataclass(frozen=True, eq=False)
class Beams:
    """A sequence of settings of one hybrid precoder or combiner.

    analog: (settings, antennas, RF chains), phase shifters of modulus 1/√antennas.
    digital: (settings, RF chains, streams), any complex numbers.
    """

    analog: Complexes
    digital: Complexes

    def __post_init__(self) -> None:
        for name in ("analog", "digital"):  # copies, which cannot change once they are checked
            vars(self)[name] = np.array(getattr(self, name))
            getattr(self, name).flags.writeable = False
        if self.analog.ndim != 3 or self.digital.ndim != 3 or self.analog.shape[::2] != self.digital.shape[:2]:
            raise ValueError(
                f"analog has shape {self.analog.shape} and digital {self.digital.shape}: "
                "give (settings, antennas, RF chains) and (settings, RF chains, streams)"
            )
        if not np.abs(np.abs(self.analog) * self.analog.shape[1] ** 0.5 - 1).max() < 1e-9:
            raise ValueError("analog is not made of phase shifters: give every entry the modulus 1/√antennas")
        if not np.isfinite(self.digital).all():
            raise ValueError("digital holds NaN or infinity: give finite numbers")

    @classmethod
    def orthonormal(cls, analog: Complexes) -> "Beams":
        """These phases, with a digital stage that makes each setting's beams orthonormal and so their noise white."""
        return cls(
            analog, np.linalg.inv(np.linalg.cholesky(analog.conj().swapaxes(1, 2) @ analog)).conj().swapaxes(1, 2)
        )

    @cached_property
    def matrix(self) -> Complexes:
        """All the beams side by side, eq. (7): (antennas, settings · streams)."""
        matrix = side_by_side(self.analog @ self.digital)
        matrix.flags.writeable = False
        return matrix

    def chains(self, beams: Indices) -> int:
        """The RF chains that it takes to form these columns of `matrix` at once: one for each set of phases."""
        return len(frozenset().union(*(self._phases_used[beam] for beam in beams)))

    @cached_property
    def _phases_used(self) -> list[frozenset[bytes]]:
        return [
            frozenset(column.tobytes() for column in analog.T[weights != 0])
            for analog, digital in zip(self.analog, self.digital, strict=True)
            for weights in digital.T
        ]


def side_by_side(blocks: Complexes) -> Complexes:
    """(settings, antennas, streams) as (antennas, settings · streams)."""
    return blocks.transpose(1, 0, 2).reshape(blocks.shape[1], -1)
