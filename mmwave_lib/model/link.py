"""The signal chain through the hybrid hardware, eqs. (1) and (5)-(7)."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mmwave_lib.model.arrays import Array, Complexes, Indices
from mmwave_lib.model.beams import Beams, Hardware, phasors, side_by_side
from mmwave_lib.model.channel import NormalSource, Paths
from mmwave_lib.model.checks import finite_numbers, positive_number
from mmwave_lib.model.drift import MovingPaths, Oscillator
from mmwave_lib.model.sounding import Sounding

__all__ = ["Beams", "Hardware", "LenientPick", "Link", "shifter_errors"]


def shifter_errors(
    rng: np.random.Generator, hardware: Hardware, phase_deg: float, gain_db: float
) -> tuple[Complexes, Complexes]:
    """A fixed complex factor for each phase shifter of the BS and of the MS: Gaussian in degrees and in dB."""

    def draw(*shape: int) -> Complexes:
        phase, gain = rng.standard_normal((2, *shape))
        return 10 ** (gain_db * gain / 20) * np.exp(1j * np.deg2rad(phase_deg) * phase)

    return draw(hardware.n_bs, hardware.n_rf_bs), draw(hardware.n_ms, hardware.n_rf_ms)


class LenientPick(NamedTuple):
    """A `pick` whose slots are counted as the paper and the ACS literature count them.

    The BS listens on N_RF beams at once, even if each takes all its chains to form. No hardware can do that.
    """

    listening: Indices
    sending: Indices


class Link:
    """A channel that can only be sounded through hybrid beams. It refuses what the hardware cannot do.

    `channel` is BS x MS antennas, and may have a last axis of subcarriers, which every measurement then has too.
    `noise_var` is σ², the noise power at each BS antenna. `sounding` tells a scheme the arrays and the subcarriers. By
    default they are two lines, and subcarriers that are one unit of frequency apart.

    Neither end knows the `errors`, from `shifter_errors`, or the impairments, which are in degrees. `jitter_deg` is the
    RMS of a phase that is independent in each slot, `walk_deg` the RMS step of a random walk, and `offset_deg` a
    carrier frequency offset's advance in one slot. `doppler_deg` holds each path's advance in one slot, strongest path
    first, and then `channel` is a `Paths`. Slots count from 0, with no gap between measurements. One setting of the
    combiner receives all the pilots before the next does.

    It counts the `slots` and the `energy` sent, and keeps in `peak_power` the highest power of one MS antenna.

    An ideal link with no subcarriers can stand for several that differ in SNR alone, and share their noise but for its
    scale. `noise_var` is then a list, each measurement has a first axis for it, and a `LenientPick` may have one too.
    `energy` is their mean, and `peak_power` and `waived_slots` take the worst of them.
    """

    def __init__(
        self,
        channel: Complexes | Paths,
        hardware: Hardware,
        noise_var: float | list[float],
        rng: NormalSource,
        errors: tuple[Complexes, Complexes] | None = None,
        *,
        jitter_deg: float = 0,
        walk_deg: float = 0,
        offset_deg: float = 0,
        doppler_deg: ArrayLike | None = None,
        sounding: Sounding | None = None,
    ) -> None:
        self._oscillator, self._moving = Oscillator(jitter_deg, walk_deg, offset_deg), None
        if isinstance(channel, Paths):
            if doppler_deg is not None:
                self._moving = MovingPaths(channel, doppler_deg, hardware.n_bs, hardware.n_ms)
            channel = sounding.response(channel) if sounding else channel.channel(hardware.n_bs, hardware.n_ms)
        elif doppler_deg is not None:
            raise ValueError(
                "doppler_deg rotates each path's phase, and a matrix does not list its paths: give the channel as a "
                "Paths"
            )
        if channel.shape[:2] != (hardware.n_bs, hardware.n_ms) or channel.ndim > 3:
            raise ValueError(f"channel has shape {channel.shape}: the hardware needs {hardware.n_bs, hardware.n_ms}")
        self.hardware, self.sounding = hardware, sounding or _lines(hardware, channel.shape[2:])
        if self.sounding.shape != channel.shape or (self._moving and not self.sounding.is_two_lines):
            raise ValueError(
                f"sounding must have the channel's shape, {channel.shape}. With doppler_deg, it must also be two lines "
                "of antennas without subcarriers"
            )
        if not isinstance(noise_var, list):
            self.noise_var: Any = positive_number("noise_var", noise_var, or_zero=True)
        elif noise_var and channel.ndim == 2 and self._oscillator.ideal and not (errors or self._moving):
            self.noise_var = np.array([positive_number("noise_var", each, or_zero=True) for each in noise_var])
        else:
            raise ValueError(f"noise_var={noise_var!r}: give one number, unless the link is ideal and narrowband")
        self.slots = 0
        self.energy = self.peak_power = 0.0
        self._lenient: list[tuple[Beams, Indices, int, int]] = []  # combiner, beams, rounds counted, slots of a round
        self._channel, self._rng = channel, rng
        self._bs_errors = errors[0] if errors else None
        self._ms_errors = errors[1] if errors else None

    @property
    def _geometry(self) -> tuple[Array, Array, tuple[float, ...] | None]:
        """The arrays and the frequencies as values, by which a scheme finds the beams that it has already built."""
        frequencies = self.sounding.frequencies
        return self.sounding.bs, self.sounding.ms, None if frequencies is None else tuple(frequencies)

    @property
    def waived_slots(self) -> int:
        """The further slots that real hardware would have needed for each `LenientPick`."""
        return sum(
            (max(len(_rounds(book, beams, self.hardware)) for beams in np.atleast_2d(picks)) - paid) * n_slots
            for book, picks, paid, n_slots in self._lenient
        )

    def measure(
        self,
        combiner: Beams,
        precoder: Beams,
        pilots: Complexes,
        pick: tuple[Indices, Indices] | None = None,
        *,
        paired: bool = False,
    ) -> Complexes:
        """Send `pilots` through the precoder to every setting of the combiner: Ỹ of eq. (6), (combiner beams, slots).

        Args:
            pilots: (precoder beams, slots), the paper's S̄. It is sent again for each combiner setting, with fresh
                noise at the antennas. The beams that share a slot must fit the MS's RF chains.
            pick: chooses (combiner, precoder) beams from two codebooks. The BS listens on the chosen beams in turn, on
                as many at once as its RF chains can form.
            paired: slot k goes to setting k of the combiner alone. Returns (streams, slots).
        """
        hardware = self.hardware
        listening, sending = pick or (None, None)
        beams = self._realise("combiner", combiner, listening, hardware.n_bs, hardware.n_rf_bs, self._bs_errors)
        formed = self._realise("precoder", precoder, sending, hardware.n_ms, hardware.n_rf_ms, self._ms_errors)
        pilots = _checked_pilots(pilots, precoder, np.arange(formed.shape[1]) if sending is None else sending, hardware)
        n_slots = pilots.shape[1]
        if paired and (pick or n_slots != len(combiner.analog)):
            raise ValueError(
                "paired=True cannot be combined with pick, and needs one slot for each of "
                f"{len(combiner.analog)} settings of the combiner"
            )
        starts = self._schedule(combiner, pick, beams.shape[-1], n_slots)
        n_rounds = 1 if paired else len(starts)

        sent = formed @ pilots  # (MS antennas, slots)
        arriving = self._arriving(sent, n_rounds)  # (rounds, BS antennas, slots · subcarriers)
        noise = self._rng.standard_normal((n_rounds, *arriving.shape[-2:], 2)).view(complex)[..., 0]  # at the antennas
        self._count(sent, n_rounds)
        # The combiner is linear, so the noise is scaled behind it, where one draw serves every level.
        rows, scale = beams.conj().swapaxes(-1, -2), np.sqrt(self.noise_var / 2)
        signal, noise = (_combined(rows, starts, each, paired) for each in (arriving, noise))
        heard = signal + scale[..., None, None] * noise  # ([noise levels, ]combiner beams, slots · subcarriers)
        return heard.reshape(*scale.shape, -1, n_slots, *self._channel.shape[2:])

    def _schedule(self, combiner: Beams, pick: tuple[Indices, Indices] | None, n_beams: int, n_slots: int) -> list[int]:
        """The first beam of each round. In one round the BS listens on some of its beams to all the pilots."""
        if not pick or pick[0] is None:
            return list(range(0, n_beams, combiner.digital.shape[2]))
        if not isinstance(pick, LenientPick):
            return _rounds(combiner, pick[0], self.hardware)
        starts = list(range(0, n_beams, self.hardware.n_rf_bs))
        self._lenient.append((combiner, np.array(pick.listening), len(starts), n_slots))
        return starts

    def _count(self, sent: Complexes, n_rounds: int) -> None:
        """Add to the slots and the energy. `sent` is ([noise levels, ]MS antennas, slots)."""
        power = np.abs(sent) ** 2
        self.slots += n_rounds * sent.shape[-1]
        self.energy += n_rounds * float(power.sum()) / (len(sent) if sent.ndim == 3 else 1)
        self.peak_power = max(self.peak_power, float(power.max()))

    def at_each_level(self, estimator: Callable[[Complexes, float], Any], heard: Complexes) -> Any:
        """`estimator(heard, noise_var)`, or a list of those if this link has a list of noise levels."""
        if np.ndim(self.noise_var) == 0:
            return estimator(heard, self.noise_var)
        return [estimator(each, noise_var) for each, noise_var in zip(heard, self.noise_var, strict=True)]

    def _arriving(self, sent: Complexes, n_rounds: int) -> Complexes:
        """The noiseless signal: (rounds, BS antennas, slots · subcarriers), or one round if all are alike."""
        narrow = self._channel.ndim == 2
        arriving: Complexes = (self._channel @ sent)[..., None, :, :] if narrow else (sent.T @ self._channel)[None]
        if self._moving or not self._oscillator.ideal:
            slots = self.slots + np.arange(n_rounds * sent.shape[1], dtype=float).reshape(n_rounds, -1)
            if self._moving:
                arriving = self._moving.carry(sent, slots)
            rotations = np.exp(1j * self._oscillator.phases(slots, self._rng))[:, None]
            arriving = arriving * (rotations if narrow else rotations[..., None])
        return arriving if narrow else arriving.reshape(*arriving.shape[:2], -1)

    def _realise(
        self, name: str, beams: Beams, chosen: Indices | None, n_antennas: int, n_rf: int, errors: Complexes | None
    ) -> Complexes:
        """The beams that the hardware really forms when it is asked for these."""
        (_, rows, chains), streams = beams.analog.shape, beams.digital.shape[2]
        if rows != n_antennas or chains > n_rf or streams > n_rf:
            raise ValueError(
                f"the {name} needs {rows} antennas and {max(chains, streams)} RF chains: "
                f"the hardware has {n_antennas} and {n_rf}"
            )
        settings = slice(None) if chosen is None else np.asarray(chosen) // streams
        if (bits := self.hardware.phase_bits) is not None:
            analog = beams.analog[settings]
            if np.abs(analog * rows**0.5 - phasors(np.angle(analog), bits)).max() > 1e-9:
                raise ValueError(f"the {name} needs phases that {bits}-bit shifters lack: round them with `phasors`")
        if errors is None:
            return beams.matrix if chosen is None else beams.matrix.T[np.asarray(chosen)].swapaxes(-1, -2)
        real = (beams.analog[settings] * errors[:, :chains]) @ beams.digital[settings]
        return side_by_side(real) if chosen is None else real[np.arange(len(real)), :, np.mod(chosen, streams)].T


@lru_cache(maxsize=16)
def _lines(hardware: Hardware, subcarriers: tuple[int, ...]) -> Sounding:
    bs, ms = (Array(n_antennas, spacing=hardware.spacing) for n_antennas in (hardware.n_bs, hardware.n_ms))
    return Sounding(bs, ms, frequencies=np.arange(*subcarriers) if subcarriers else None)


def _combined(rows: Complexes, starts: list[int], at_antennas: Complexes, paired: bool) -> Complexes:
    """What the combiner's `rows` make of (..., rounds, antennas, samples). A single round stands for all of them."""
    if paired:
        by_slot = at_antennas.reshape(rows.shape[1], len(starts), -1).swapaxes(0, 1)
        heard = rows.reshape(len(starts), -1, rows.shape[1]) @ by_slot
        return heard.swapaxes(0, 1).reshape(heard.shape[1], -1)
    if at_antennas.shape[-3] == 1:
        return rows @ at_antennas[..., 0, :, :]
    rounds = zip(starts, [*starts[1:], None], at_antennas, strict=True)
    return np.concatenate([rows[..., start:end, :] @ signal for start, end, signal in rounds], axis=-2)


def _checked_pilots(pilots: Complexes, precoder: Beams, beams: Indices, hardware: Hardware) -> Complexes:
    pilots = finite_numbers("pilots", pilots, "a matrix of numbers, precoder beams x slots")
    n_beams = np.shape(beams)[-1]
    if pilots.ndim != 2 or len(pilots) != n_beams or not pilots.size:
        raise ValueError(f"pilots has shape {pilots.shape}: give the precoder's {n_beams} beams x slots")
    n_slots = pilots.shape[1]
    if np.count_nonzero(pilots) == n_slots and np.count_nonzero(pilots.diagonal()) == n_slots:
        return pilots  # one beam at a time
    if np.ndim(beams) > 1:
        raise ValueError(
            "with a separate pick for each noise level, each slot can send only one beam: give diagonal pilots"
        )
    live, settings = pilots != 0, np.floor_divide(beams, precoder.digital.shape[2])
    mixed = live & (settings[:, None] != settings[live.argmax(axis=0)])
    for slot in np.flatnonzero(mixed.any(axis=0)):
        if (needed := precoder.chains(np.compress(live[:, slot], beams))) > hardware.n_rf_ms:
            raise ValueError(
                f"slot {slot} mixes beams of several settings, which takes {needed} RF chains: "
                f"the MS has {hardware.n_rf_ms}, so send them in separate slots"
            )
    return pilots


def _rounds(combiner: Beams, beams: Indices, hardware: Hardware) -> list[int]:
    """Where each round of listening starts among `beams`. A chain forms one set of phases, and gives one number."""
    starts, chosen = [0], np.asarray(beams).tolist()
    for end in range(2, len(chosen) + 1):
        together = chosen[starts[-1] : end]
        if max(len(together), combiner.chains(together)) > hardware.n_rf_bs:
            starts.append(end - 1)
    return starts
