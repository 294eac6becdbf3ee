"""The adaptive compressed sensing baseline: Alkhateeb, El Ayach, Leus and Heath, IEEE JSTSP 8(5), 2014.

Each path gets one search. A stage measures K L x K L pairs of sectors, removes the paths already found, and splits
the strongest pair K ways for the next stage. `mmwave_lib/reference.py` has the same for one noise level. Here the first
axis of every array runs over the link's noise levels, and an axis of length 2 over the BS and the MS.
"""

from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mmwave_lib.estimators.gains import normal_equations, solve_gram
from mmwave_lib.model.arrays import Complexes, Indices, Reals, grid_angles, steering_matrix
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.checks import positive_number, whole_number
from mmwave_lib.model.link import LenientPick, Link
from mmwave_lib.schemes.codebook import Stage, codebook

MAX_GRID = 20_000
# Where the public code of Alkhateeb et al., which the paper ran, differs from ours.
ORIGINAL_STEPS = (
    "first antenna",  # a sector's beam counts phase from the first antenna, and not from the middle
    "plain inverse",  # it is the least-squares beam with no cut-off
    "amplitude power",  # a stage's power is inverse to the BS's amplitude gain, and not to both ends' power gains
    "one by one",  # earlier paths are projected out in turn, and not jointly
    "no runners-up",  # a spare sector keeps its index from the stage before
    "summed gains",  # the gains are fitted to the sum of the last stages, and not to each
)


def acs(
    link: Link,
    n_paths: int,
    branching: int = 4,
    n_stages: int = 3,
    energy: float = 1.0,
    original: Collection[str] = (),
    most_paths: int | None = None,
) -> Paths | list[Paths]:
    """Search for `n_paths` on a grid of L K^S directions. The MS sends `energy` a slot on average.

    `original` names those of `ORIGINAL_STEPS` to take in place of ours. With `most_paths`, no more than that many are
    sought, which makes the stages cheaper. A link with a list of noise levels gets a list of estimates, from searches
    that run side by side.
    """
    n_paths = whole_number("n_paths", n_paths, 1)
    branching = whole_number("branching", branching, 2)
    n_stages = whole_number("n_stages", n_stages, 1)
    if most_paths is not None:
        n_paths = min(n_paths, whole_number("most_paths", most_paths, 1))
    grid_size = n_paths * branching**n_stages
    if grid_size > MAX_GRID:
        raise ValueError(
            f"n_stages={n_stages} makes a grid of {grid_size} directions, and the limit is {MAX_GRID}: use fewer stages"
        )
    if not set(original) <= set(ORIGINAL_STEPS):
        raise ValueError(f"original={original!r}: give a list of steps out of {ORIGINAL_STEPS}")

    search = _Search(link, n_paths, branching, n_stages, positive_number("energy", energy), original)
    last_stages = [search.find_path() for _ in range(n_paths)]
    gains = search.fit_gains(last_stages)
    angles = grid_angles(grid_size)[search.found]
    estimates = [Paths(aoa, aod, each, link.hardware.spacing) for (aoa, aod), each in zip(angles, gains, strict=True)]
    return estimates if np.ndim(link.noise_var) else estimates[0]


class _Measurement(NamedTuple):
    """What one stage heard, (levels, BS sectors, MS sectors), and the `Stage.rows` of the beams that it used."""

    heard: Complexes
    bs_rows: Complexes
    ms_rows: Complexes


class _Search:
    """The searches on one link. `found` holds the grid indices of the paths so far: (levels, 2, paths)."""

    def __init__(
        self, link: Link, n_paths: int, branching: int, n_stages: int, energy: float, original: Collection[str]
    ) -> None:
        hardware = link.hardware
        self._link, self._branching, self._original = link, branching, original
        self._n_sectors = branching * n_paths

        def book(n_antennas: int, n_rf: int) -> list[Stage]:
            centred, cut_off = "first antenna" not in original, "plain inverse" not in original
            spacing, bits = hardware.spacing, hardware.phase_bits
            return codebook(n_antennas, n_rf, spacing, n_paths, branching, n_stages, bits, centred, cut_off)

        self._bs_book = book(hardware.n_bs, hardware.n_rf_bs)
        self._ms_book = book(hardware.n_ms, hardware.n_rf_ms)
        bs_gains = np.array([stage.gain for stage in self._bs_book])
        ms_gains = np.array([stage.gain for stage in self._ms_book])
        power = bs_gains**-0.5 if "amplitude power" in original else 1 / (bs_gains * ms_gains)
        self._amplitudes = np.sqrt(energy * power / power.mean())  # of each stage's pilots
        # Every sector of a single antenna has the same beam, so one slot stands for them all.
        self._one_beam_a_slot = np.eye(self._n_sectors if hardware.n_ms > 1 else 1, dtype=complex)

        grid_size = n_paths * branching**n_stages
        self._bs_responses = _responses(hardware.n_bs, grid_size, hardware.spacing)
        self._ms_responses = _responses(hardware.n_ms, grid_size, hardware.spacing)
        n_levels = np.size(link.noise_var)
        self._every_sector: Indices = np.tile(np.arange(self._n_sectors), (n_levels, 2, 1))
        self._keep(np.empty((n_levels, 2, 0), int))

    def find_path(self) -> _Measurement:
        """Add one path to `found`. Returns the measurement of its last stage."""
        sectors, last_stage = self._every_sector, len(self._amplitudes) - 1
        for stage in range(last_stage + 1):
            measurement = self._measure(stage, sectors)
            ranked = _ranked(sectors, np.abs(self._without_found_paths(measurement)))
            if stage < last_stage:
                earlier = self.found // self._branching ** (last_stage - stage)  # their sectors at this stage
                runners_up = "no runners-up" not in self._original
                sectors = _next_sectors(sectors, ranked, earlier, self._branching, runners_up)
        self._keep(np.concatenate((self.found, ranked[:, :, :1]), axis=2))
        return measurement

    def fit_gains(self, stages: list[_Measurement]) -> list[Complexes]:
        """The least-squares gains of the paths found, for each level."""
        heard = np.array([stage.heard for stage in stages])  # (stages, levels, BS sectors, MS sectors)
        arrivals, departures = map(np.array, zip(*map(self._seen, stages), strict=True))
        if "summed gains" in self._original:
            atoms = np.einsum("slip,sljp->lijp", arrivals, departures.conj()).reshape(len(self.found), -1, len(stages))
            sums = heard.sum(axis=0).reshape(len(self.found), -1)
            return [np.linalg.lstsq(*level, rcond=None)[0] for level in zip(atoms, sums, strict=True)]
        grams, right_sides = normal_equations(heard, arrivals, departures)
        return list(map(solve_gram, grams.sum(axis=0), right_sides.sum(axis=0)))

    def _keep(self, found: Indices) -> None:
        """Note these paths, and their steering vectors: (levels, antennas, paths)."""
        self.found = found
        self._arrivals = self._bs_responses[found[:, 0]].swapaxes(1, 2)
        self._departures = self._ms_responses[found[:, 1]].swapaxes(1, 2)

    def _measure(self, stage: int, sectors: Indices) -> _Measurement:
        """Sound every pair of these sectors: (levels, 2, sectors)."""
        bs, ms, amplitude = self._bs_book[stage], self._ms_book[stage], self._amplitudes[stage]
        levels_agree = stage == 0 or np.ndim(self._link.noise_var) == 0
        rows, columns = sectors[0] if levels_agree else sectors.swapaxes(0, 1)
        n_sent = len(self._one_beam_a_slot)
        pick = LenientPick(rows, columns[..., :n_sent])
        heard = self._link.measure(bs.beams, ms.beams, amplitude * self._one_beam_a_slot, pick=pick)
        heard = heard.reshape(-1, self._n_sectors, n_sent) / amplitude
        if n_sent == 1:
            heard = heard.repeat(self._n_sectors, axis=2)
        return _Measurement(heard, bs.rows[rows], ms.rows[columns])

    def _seen(self, measurement: _Measurement) -> tuple[Complexes, Complexes]:
        """What the BS's beams and the MS's see of each path found: (levels, beams, paths)."""
        return measurement.bs_rows @ self._arrivals, measurement.ms_rows @ self._departures

    def _without_found_paths(self, measurement: _Measurement) -> Complexes:
        residual, n_found = measurement.heard, self.found.shape[2]
        if n_found == 0:
            return residual
        arrivals, departures = self._seen(measurement)
        if "one by one" not in self._original:
            return _project_out(residual, arrivals, departures)
        for path in range(n_found):
            residual = _project_out(residual, arrivals[:, :, path : path + 1], departures[:, :, path : path + 1])
        return residual


@lru_cache(maxsize=16)
def _responses(n_antennas: int, grid_size: int, spacing: float) -> Complexes:
    """The steering vector of each direction of the grid, as a row."""
    return steering_matrix(grid_angles(grid_size), np.arange(n_antennas), spacing).T.copy()


def _project_out(heard: Complexes, arrivals: Complexes, departures: Complexes) -> Complexes:
    """What is left of each level's measurement after the least-squares fit of these paths."""
    grams, right_sides = normal_equations(heard, arrivals, departures)
    gains = np.array(list(map(solve_gram, grams, right_sides)))
    return heard - (arrivals * gains[:, None]) @ departures.conj().swapaxes(1, 2)


def _ranked(sectors: Indices, height: Reals) -> Indices:
    """Each end's sectors, (levels, 2, sectors), from the one whose best pair is strongest down."""
    best_pair = np.empty(sectors.shape)
    best_pair[:, 0], best_pair[:, 1] = height.max(axis=2), height.max(axis=1)
    level, end = np.arange(len(sectors))[:, None, None], np.arange(2)[:, None]
    return sectors[level, end, (-best_pair).argsort(kind="stable")]


def _next_sectors(sectors: Indices, ranked: Indices, earlier: Indices, branching: int, runners_up: bool) -> Indices:
    """The children of L sectors: the strongest, those of earlier paths, and then the runners-up.

    Without `runners_up`, the places left over keep their indices.
    """
    n_levels, _, n_sectors = sectors.shape
    strongest = ranked[:, :, :1]
    if runners_up:
        wanted = np.concatenate([strongest, earlier, ranked], axis=2).reshape(2 * n_levels, -1)
        without_repeats = [list(dict.fromkeys(each)) for each in wanted.tolist()]
        parents = np.array([each[: n_sectors // branching] for each in without_repeats])
    else:
        parents = np.concatenate([earlier, strongest], axis=2)
    children = (parents[..., None] * branching + np.arange(branching)).reshape(n_levels, 2, -1)
    left_over = sectors[:, :, children.shape[2] :]
    return np.concatenate([children, left_over], axis=2)
