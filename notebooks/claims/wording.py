"""From measured numbers, and the points at which a claim is tested, to sentences."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

Point = str | tuple[str, int]  # a condition, such as "for OMP" or "with 5 paths", alone or with an SNR in dB
LOWER, HIGHER = ("lower", "higher"), ("higher", "lower")  # for a positive and a negative number
PERCENT, HUNDREDTHS = "{:.0%}".format, "{:z.2f}".format


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def at_snrs(snrs: Sequence[int]) -> str:
    if not snrs:
        return "at no SNR"
    return f"at {'SNRs' if len(snrs) > 1 else 'an SNR'} of {listed([str(snr) for snr in snrs])} dB"


def per_million(share: float) -> str:
    """A share of the bits, as a count in a million with two significant figures."""
    return f"{float(f'{1e6 * share:.2g}'):,g}"


class Wording(NamedTuple):
    """A sentence whose {} takes a measured range. `senses` are the words for a positive and a negative number."""

    sentence: str
    senses: tuple[str, str] | None = None
    unit: str = " dB"
    number: Callable[[float], str] = "{:z.1f}".format

    def tell(self, spans: Mapping[Point, tuple[float, float, float]]) -> str:
        """A lone span's mean with its interval, or each named span's mean, or else the range of the means."""
        means = {point: mean for point, (mean, _, _) in spans.items()}
        least, most = min(means.values()), max(means.values())
        if len(spans) == 1:
            ((_, low, high),) = spans.values()
            number = self.number if self.number(low) != self.number(high) else HUNDREDTHS
            interval = f"95% interval: {number(low)} to {number(high)}{self.unit}"
            return f"{self.sentence.format(self._range(least, most))} ({interval})"
        if all(isinstance(point, str) for point in spans):
            return self.sentence.format(listed([f"{self._range(m, m)} {point}" for point, m in means.items()]))
        if self.senses and least < 0 < most:
            some, others = self._range(most, most), self._range(least, least)
            return f"{self.sentence.format(f'up to {some}')} at some points, and up to {others} at others"
        return self.sentence.format(self._range(least, most))

    def _range(self, least: float, most: float) -> str:
        sense = ""
        if self.senses:
            positive, negative = self.senses
            sense = f" {negative if least < 0 else positive}"
            least, most = sorted((abs(least), abs(most)))
        return " to ".join(dict.fromkeys(map(self.number, (least, most)))) + self.unit + sense


def nmse_lead(winner: str, loser: str) -> Wording:
    return Wording(f"{winner}'s NMSE is {{}} than {loser}'s", LOWER)
