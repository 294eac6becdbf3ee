"""Soundings drawn at random from all that `Sounding` accepts, sorted into kinds, and channels to measure with them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from mmwave_lib import Array, Paths, Sounding
from mmwave_lib.estimators.arguments import check_shows_paths
from mmwave_lib.estimators.ml import max_fitted_paths
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.model.sounding import altered

STEP_HZ = 1e6
Beams = Callable[[Generator, Array], np.ndarray]  # each returns antennas x beams, with columns of unit norm


def line(rng: Generator, spacing: float = 0.5) -> Array:
    return Array(int(rng.integers(12, 33)), spacing=spacing)


def panel(rng: Generator, spacing: float = 0.5) -> Array:
    columns, rows = rng.integers(3, 9, 2).tolist()
    return Array(columns, rows, spacing=spacing, order=str(rng.choice(["rows", "columns"])))


def line_or_panel(rng: Generator, spacing: float = 0.5) -> Array:
    return panel(rng, spacing) if rng.random() < 0.3 else line(rng, spacing)


def steered_at(array: Array, sines: np.ndarray) -> np.ndarray:
    """A beam for each column of `sines`, whose two rows are the sines across and up."""
    return np.exp(2j * np.pi * array.positions.T @ (array.spacings[:, None] * sines)) / len(array) ** 0.5


def dft(array: Array) -> np.ndarray:
    """The whole DFT codebook, in the order of its beams' directions."""
    sides = np.array([[array.columns], [array.rows]])
    return steered_at(array, (array.positions - sides // 2) / sides / array.spacings[:, None])


def every_few_antennas(rng: Generator, array: Array) -> np.ndarray:
    return np.eye(len(array))[:, :: rng.integers(2, 4)]


def some_antennas(rng: Generator, array: Array) -> np.ndarray:
    return np.eye(len(array))[:, rng.permutation(len(array))[: rng.integers(3, len(array) // 2 + 1)]]


def dft_comb(rng: Generator, array: Array) -> np.ndarray:
    return dft(array)[:, rng.integers(2) :: rng.integers(2, 5)]


def dft_sector(rng: Generator, array: Array) -> np.ndarray:
    count = rng.integers(3, len(array) // 2 + 1)
    return np.roll(dft(array), rng.integers(len(array)), axis=1)[:, :count]


def dft_subset(rng: Generator, array: Array) -> np.ndarray:
    return dft(array)[:, rng.permutation(len(array))[: rng.integers(3, len(array) // 2 + 1)]]


def steered(rng: Generator, array: Array) -> np.ndarray:
    """From a quarter as many beams as antennas to as many, evenly spread in azimuth over ±60°."""
    count = rng.integers(max(3, len(array) // 4), len(array) + 1)
    azimuths, elevations = np.radians([np.linspace(-60, 60, count), rng.uniform(-30, 30, count)])
    across = np.sin(azimuths) if array.rows == 1 else np.cos(elevations) * np.sin(azimuths)
    return steered_at(array, np.array([across, np.sin(elevations)]))


def random_phases(rng: Generator, array: Array, count: int) -> np.ndarray:
    return np.exp(2j * np.pi * rng.random((len(array), count))) / len(array) ** 0.5


def few_random(rng: Generator, array: Array) -> np.ndarray:
    return random_phases(rng, array, int(rng.integers(3, 7)))


def many_random(rng: Generator, array: Array) -> np.ndarray:
    return random_phases(rng, array, int(rng.integers(max(12, len(array) // 2), max(13, len(array) + 1))))


EVERY_BEAM = (every_few_antennas, some_antennas, dft_comb, dft_sector, dft_subset, steered, few_random, many_random)


def any_beams(rng: Generator, array: Array) -> np.ndarray:
    return EVERY_BEAM[rng.integers(len(EVERY_BEAM))](rng, array)


def at_one_end(beams: Beams) -> Callable[[Generator], Sounding]:
    """These beams at the BS or at the MS, and a whole line at the other end."""

    def draw(rng: Generator) -> Sounding:
        array, other = line_or_panel(rng), Array(int(rng.integers(12, 17)))
        if rng.random() < 0.5:
            return Sounding(array, other, combiner=beams(rng, array))
        return Sounding(other, array, precoder=beams(rng, array))

    return draw


def at_both_ends(beams: Beams) -> Callable[[Generator], Sounding]:
    def draw(rng: Generator) -> Sounding:
        bs, ms = line_or_panel(rng), line(rng)
        return Sounding(bs, ms, combiner=beams(rng, bs), precoder=beams(rng, ms))

    return draw


def one_array(rng: Generator) -> Sounding:
    array = line_or_panel(rng)
    return Sounding(array, combiner=any_beams(rng, array))


def paired(rng: Generator) -> Sounding:
    """Each measurement has its own pair of beams: random ones, or a random pick from a codebook."""
    ends, count = (line(rng), line(rng)), int(rng.integers(30, 121))
    books = [random_phases(rng, end, count) if rng.random() < 0.5 else any_beams(rng, end) for end in ends]
    combiner, precoder = (book[:, np.resize(rng.permutation(book.shape[1]), count)] for book in books)
    return Sounding(*ends, combiner=combiner, precoder=precoder[:, rng.permutation(count)], paired=True)


def band_with_gaps(rng: Generator) -> Sounding:
    """A few subcarriers at random, two narrow bands far apart, or a comb with one more subcarrier."""
    width = int(rng.integers(2, 9))
    numbers = (
        np.r_[0, 1, 2 + rng.permutation(62)[: rng.integers(2, 30)]],
        np.r_[:width, 64 - width : 64],
        np.r_[1, 0 : 64 : rng.integers(2, 9)],
    )[rng.integers(3)]
    return Sounding(Array(int(rng.integers(4, 17))), frequencies=STEP_HZ * np.sort(numbers))


def two_lines(rng: Generator) -> Sounding:
    return Sounding(line(rng), line(rng))


def panels(rng: Generator) -> Sounding:
    return Sounding(panel(rng), line_or_panel(rng))


def any_spacing(rng: Generator) -> Sounding:
    return Sounding(*(line_or_panel(rng, rng.uniform(0.2, 1.2)) for _ in range(2)))


class Kind(NamedTuple):
    """How to draw a sounding, the widest azimuth of a path in degrees, and how `estimate` is called."""

    draw: Callable[[Generator], Sounding]
    widest: float = 90
    esprit: bool = False  # a plain block, and the default method
    order_given: bool = False


KINDS = {
    "Two lines, to 60°": Kind(two_lines, 60),
    "Many random beams, to 60°": Kind(at_one_end(many_random), 60),
    "ESPRIT, to 60°": Kind(two_lines, 60, esprit=True),
    "ESPRIT, to 87°": Kind(two_lines, 87, esprit=True),
    "ESPRIT, to 87°, order given": Kind(two_lines, 87, esprit=True, order_given=True),
    "Two lines": Kind(two_lines),
    "Panels": Kind(panels),
    "Spacings of 0.2 to 1.2": Kind(any_spacing),
    "Every second or third antenna": Kind(at_one_end(every_few_antennas)),
    "Some antennas at random": Kind(at_one_end(some_antennas)),
    "A comb of DFT beams": Kind(at_one_end(dft_comb)),
    "A sector of DFT beams": Kind(at_one_end(dft_sector)),
    "Some DFT beams at random": Kind(at_one_end(dft_subset)),
    "Steered beams": Kind(at_one_end(steered)),
    "3 to 6 random beams": Kind(at_one_end(few_random)),
    "Any of those at both ends": Kind(at_both_ends(any_beams)),
    "Any of those, and one MS antenna": Kind(one_array),
    "Paired beams": Kind(paired),
    "A band with gaps": Kind(band_with_gaps),
}


def draw_sounding(rng: Generator, kind: Kind) -> Sounding:
    """One that `estimate` accepts. It refuses beams that hide an angle, such as one row of a panel."""
    while True:
        sounding = kind.draw(rng)
        try:
            check_shows_paths(sounding.atoms)
        except ValueError:
            continue
        if max_fitted_paths(sounding.atoms):
            return sounding


def every_antenna(sounding: Sounding) -> Sounding:
    return altered(sounding, combiner=None, precoder=None, paired=False)


def draw_paths(rng: Generator, sounding: Sounding, widest: float) -> Paths:
    """One to three, with amplitudes from 1 to 0.5 and a total power of 1. No two share a beam of the whole arrays."""
    count, whole = rng.integers(1, 4), every_antenna(sounding).atoms
    sizes = np.linspace(1, 0.5, count)
    while True:
        aoa, aod = np.radians(rng.uniform(-widest, widest, (2, count)))
        extras: dict[str, Any] = {}
        for name, array in (("aoa_elevation", sounding.bs), ("aod_elevation", sounding.ms)):
            if array.rows > 1:
                extras[name] = np.radians(rng.uniform(-widest, widest, count)) * 2 / 3
        if sounding.frequencies is not None:
            extras["delays"] = rng.uniform(0, 0.8 / STEP_HZ, count)
        paths = Paths(aoa, aod, sizes / np.linalg.norm(sizes) * np.exp(2j * np.pi * rng.random(count)), **extras)
        products = np.abs(whole.products(whole.increments(paths)))
        if np.triu(products, 1).max() < 0.3 * products[0, 0]:
            return paths


def as_clusters(rng: Generator, paths: Paths) -> Paths:
    """Each path as 20 rays with Rayleigh gains, whose azimuths spread by 4° about its own."""
    fields = {name: np.repeat(getattr(paths, name), 20) for name in ("aoa", "aod", "aoa_elevation", "aod_elevation")}
    for name in ("aoa", "aod"):
        fields[name] = fields[name] + rng.normal(0, np.radians(4), 20 * len(paths))
    gains = np.repeat(paths.gains, 20) * complex_normal(rng, (20 * len(paths),), 1 / 20)
    return Paths(gains=gains, delays=np.repeat(paths.delays, 20), **fields)


def measure(rng: Generator, sounding: Sounding, paths: Paths) -> tuple[np.ndarray, float]:
    """The data and its noise variance, at an SNR from 0 to 30 dB on an antenna or behind a beam of average gain."""
    noise_var = 10 ** -rng.uniform(0, 3)
    return sounding.response(paths) + complex_normal(rng, sounding.shape, noise_var), noise_var
