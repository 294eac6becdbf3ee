"""The multiplications of our three receivers in the setting of Fig. 1a, with four real ones counted as one complex.

Each count keeps the terms that matter, and leaves out what the library computes once for all channels. How long ESPRIT
and OMP iterate depends on the data, so that is measured: the median over seeded channels.
"""

from functools import cache

import numpy as np

from mmwave_lib.estimators.esprit.hankel import Hankel
from mmwave_lib.estimators.esprit.lanczos import leading_eigenvectors
from mmwave_lib.model.channel import random_paths
from mmwave_lib.model.link import Hardware, Link
from mmwave_lib.model.training import sound_block
from mmwave_lib.schemes.omp import omp

N_PATHS, CHANNELS, STACKING = 5, 25, (13, 13)


def _links(snr_db: float) -> list[Link]:
    rng = np.random.default_rng(0)
    return [Link(random_paths(rng, N_PATHS), Hardware(), 10 ** (-snr_db / 10), rng) for _ in range(CHANNELS)]


def _lanczos_steps(block: np.ndarray) -> int:
    """How often the library's partial SVD multiplies a vector by the Hankel matrix and its transpose."""
    hankel, vectors = Hankel(block, STACKING), []
    covariance = hankel.real_covariance()

    def noted(vector: np.ndarray) -> np.ndarray:
        vectors.append(vector)
        return covariance(vector)

    leading_eigenvectors(noted, hankel.shape[0], N_PATHS, max_steps=120)
    return len(vectors)


@cache
def by_esprit(snr_db: float = 10, rows: int = 30, columns: int = 30) -> float:
    """By the cheapest way that we know, which never forms the Hankel matrix: `Hankel.covariance`.

    On so small a block the library writes the transforms as matrix products, which multiply more and run faster.
    """
    steps = np.median([_lanczos_steps(sound_block(link, range(rows), range(columns))[0]) for link in _links(snr_db)])
    entries, window = rows * columns, Hankel(np.zeros((rows, columns)), STACKING).shape[0]
    fft = entries / 2 * np.log2(entries)
    one_step = 4 * fft + 2 * entries  # two correlations with the block
    orthogonalising = steps**2 * window / 2  # each real vector against those before it, twice
    return float(fft + steps * one_step + orthogonalising + N_PATHS * entries)  # the last is for the gains


@cache
def by_omp(snr_db: float = 10, beams: int = 48, grid: int = 150) -> float:
    """The data against every atom, in two matrix products. Then each pass takes out all the atoms so far."""
    atoms = np.median([len(omp(link, beams, grid)) for link in _links(snr_db)])
    matching = grid * beams**2 + grid**2 * beams
    magnitudes, updates = atoms * grid**2 / 2, atoms * (atoms - 1) / 2 * grid**2
    return float(matching + magnitudes + updates)


def by_acs(sectors: int = 20, stages: int = 3, antennas: int = 64) -> float:
    """Each stage projects out the paths found before. The gains are then fitted to the last stage of each search."""

    def fitting(paths: int) -> int:
        seen = 2 * sectors * antennas * paths  # what both ends' beams see of those paths
        return seen + 2 * sectors * paths**2 + sectors**2 * paths

    searches = sum(fitting(found) + sectors**2 * found + sectors**2 / 2 for found in range(N_PATHS))
    return stages * searches + N_PATHS * fitting(N_PATHS)
