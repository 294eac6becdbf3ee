"""The hybrid hardware and the signal chain through it, eqs. (1) and (5)-(7)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mmwave_lib.model.arrays import Complexes, Indices
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.model.checks import MAX_ANTENNAS, positive_number, whole_number


@dataclass(frozen=True)
class Hardware:
    """Antennas and RF chains at the two ends. The defaults are the paper's."""

    n_bs: int = 64
    n_ms: int = 64
    n_rf_bs: int = 4
    n_rf_ms: int = 4
    spacing: float = 0.5

    def __post_init__(self) -> None:
        whole_number("n_rf_bs", self.n_rf_bs, 1, whole_number("n_bs", self.n_bs, 2, MAX_ANTENNAS))
        whole_number("n_rf_ms", self.n_rf_ms, 1, whole_number("n_ms", self.n_ms, 2, MAX_ANTENNAS))
        positive_number("spacing", self.spacing)


@dataclass(frozen=True, eq=False)
class Beams:
    """A sequence of settings of one hybrid precoder or combiner.

    analog: (settings, antennas, RF chains), phase shifters of modulus 1/√antennas.
    digital: (settings, RF chains, streams), any complex numbers.
    """

    analog: Complexes
    digital: Complexes

    def __post_init__(self) -> None:
        if self.analog.ndim != 3 or self.digital.ndim != 3 or self.analog.shape[::2] != self.digital.shape[:2]:
            raise ValueError(
                f"analog has shape {self.analog.shape} and digital {self.digital.shape}: "
                "give (settings, antennas, RF chains) and (settings, RF chains, streams)"
            )
        if not np.abs(np.abs(self.analog) * self.analog.shape[1] ** 0.5 - 1).max() < 1e-9:
            raise ValueError("analog is not made of phase shifters: give every entry the modulus 1/√antennas")

    @classmethod
    def orthonormal(cls, analog: Complexes) -> "Beams":
        """These phases, with a digital stage that makes each setting's beams orthonormal and so their noise white."""
        return cls(
            analog, np.linalg.inv(np.linalg.cholesky(analog.conj().swapaxes(1, 2) @ analog)).conj().swapaxes(1, 2)
        )

    @cached_property
    def matrix(self) -> Complexes:
        """All the beams side by side, eq. (7): (antennas, settings · streams)."""
        return _side_by_side(self.analog @ self.digital)


def _side_by_side(blocks: Complexes) -> Complexes:
    return blocks.transpose(1, 0, 2).reshape(blocks.shape[1], -1)


def shifter_errors(
    rng: np.random.Generator, hardware: Hardware, phase_deg: float, gain_db: float
) -> tuple[Complexes, Complexes]:
    """A fixed complex factor for each phase shifter of the BS and of the MS: Gaussian in degrees and in dB."""

    def draw(*shape: int) -> Complexes:
        phase, gain = rng.standard_normal((2, *shape))
        return 10 ** (gain_db * gain / 20) * np.exp(1j * np.deg2rad(phase_deg) * phase)

    return draw(hardware.n_bs, hardware.n_rf_bs), draw(hardware.n_ms, hardware.n_rf_ms)


class Link:
    """A channel that can only be sounded through hybrid beams. It counts the slots and the energy spent on it.

    `channel` is BS x MS antennas, and may have a last axis of subcarriers, which every measurement then has too.
    `noise_var` is σ², the noise power at each BS antenna. `errors`, from `shifter_errors`, are unknown to both ends.
    """

    def __init__(
        self,
        channel: Complexes,
        hardware: Hardware,
        noise_var: float,
        rng: np.random.Generator,
        errors: tuple[Complexes, Complexes] | None = None,
    ) -> None:
        if channel.shape[:2] != (hardware.n_bs, hardware.n_ms) or channel.ndim > 3:
            raise ValueError(f"channel has shape {channel.shape}: the hardware needs {hardware.n_bs, hardware.n_ms}")
        self.hardware = hardware
        self.noise_var = positive_number("noise_var", noise_var, or_zero=True)
        self.slots = 0
        self.energy = 0.0
        self._channel, self._rng = channel, rng
        self._bs_errors = errors[0] if errors else None
        self._ms_errors = errors[1] if errors else None

    def measure(
        self, combiner: Beams, precoder: Beams, pilots: Complexes, pick: tuple[Indices, Indices] | None = None
    ) -> Complexes:
        """Send `pilots` through the precoder to every setting of the combiner: Ỹ of eq. (6).

        pilots: (precoder beams, slots), the paper's S̄. It is sent again for each combiner setting, with fresh noise
        at the antennas. Returns (combiner beams, slots).

        `pick` chooses (combiner, precoder) beams from two codebooks. The BS then listens on as many of the chosen beams
        at once as it has RF chains, which is how the ACS literature counts slots.
        """
        hardware = self.hardware
        listening, sending = pick or (slice(None), slice(None))
        beams = _realise("combiner", combiner, listening, hardware.n_bs, hardware.n_rf_bs, self._bs_errors)
        sent = _realise("precoder", precoder, sending, hardware.n_ms, hardware.n_rf_ms, self._ms_errors) @ pilots
        arriving = (
            self._channel @ sent if self._channel.ndim == 2 else (sent.T @ self._channel).reshape(hardware.n_bs, -1)
        )
        at_once = hardware.n_rf_bs if pick else combiner.digital.shape[2]
        n_rounds = -(-beams.shape[1] // at_once)
        at_antennas = complex_normal(self._rng, (n_rounds, *arriving.shape), self.noise_var)
        at_antennas += arriving
        self.slots += n_rounds * sent.shape[1]
        self.energy += n_rounds * float(np.vdot(sent, sent).real)
        rows = beams.conj().T
        heard = np.concatenate([rows[k * at_once : (k + 1) * at_once] @ at_antennas[k] for k in range(n_rounds)])
        return heard.reshape(len(rows), -1, *self._channel.shape[2:])


def _realise(
    name: str, beams: Beams, chosen: Indices | slice, n_antennas: int, n_rf: int, errors: Complexes | None
) -> Complexes:
    """The beams that the hardware really forms when it is asked for these."""
    _, rows, chains = beams.analog.shape
    if rows != n_antennas or chains > n_rf or beams.digital.shape[2] > n_rf:
        raise ValueError(
            f"the {name} needs {rows} antennas and {max(chains, beams.digital.shape[2])} RF chains: "
            f"the hardware has {n_antennas} and {n_rf}"
        )
    if errors is None:
        return beams.matrix[:, chosen]
    if isinstance(chosen, slice):
        return _side_by_side((beams.analog * errors[:, :chains]) @ beams.digital)
    return _side_by_side((beams.analog[chosen] * errors[:, :chains]) @ beams.digital[chosen])
