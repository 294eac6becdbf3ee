"""The adaptive compressed sensing baseline: Alkhateeb, El Ayach, Leus and Heath, IEEE JSTSP 8(5), 2014.

Each path gets one search. A stage measures K L x K L pairs of sectors, removes the paths already found, and splits
the strongest pair K ways for the next stage.
"""

import numpy as np

from mmwave_lib.estimators.codebook import codebook
from mmwave_lib.estimators.gains import fit_gains, normal_equations, solve_gram
from mmwave_lib.model.arrays import Complexes, Indices, Reals, grid_angles, steering_matrix
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.checks import positive_number, whole_number
from mmwave_lib.model.link import LenientPick, Link

MAX_GRID = 20_000


def acs(link: Link, n_paths: int, branching: int = 4, n_stages: int = 3, energy: float = 1.0) -> Paths:
    """Search for `n_paths` on a grid of L K^S directions. The MS sends `energy` a slot on average."""
    hardware = link.hardware
    n_paths, branching = whole_number("n_paths", n_paths, 1), whole_number("branching", branching, 2)
    grid_size = n_paths * branching ** whole_number("n_stages", n_stages, 1)
    if grid_size > MAX_GRID:
        raise ValueError(f"n_stages={n_stages} makes a grid of {grid_size} directions: use few enough for {MAX_GRID}")
    bs_book = codebook(
        hardware.n_bs, hardware.n_rf_bs, hardware.spacing, n_paths, branching, n_stages, hardware.phase_bits
    )
    ms_book = codebook(
        hardware.n_ms, hardware.n_rf_ms, hardware.spacing, n_paths, branching, n_stages, hardware.phase_bits
    )
    power = np.array([1 / (bs.gain * ms.gain) for bs, ms in zip(bs_book, ms_book, strict=True)])
    amplitudes = np.sqrt(positive_number("energy", energy) * power / power.mean())
    grid, one_by_one = grid_angles(grid_size), np.eye(branching * n_paths, dtype=complex)

    found = np.empty((2, 0), int)  # grid indices at the BS and at the MS
    arrivals, departures = np.empty((hardware.n_bs, 0), complex), np.empty((hardware.n_ms, 0), complex)
    last_stages = []
    for _ in range(n_paths):
        rows: Indices = np.arange(branching * n_paths)
        columns = rows
        for stage, (bs, ms, amplitude) in enumerate(zip(bs_book, ms_book, amplitudes, strict=True)):
            measured = (
                link.measure(bs.beams, ms.beams, amplitude * one_by_one, pick=LenientPick(rows, columns)) / amplitude
            )
            combiner, precoder = bs.beams.matrix[:, rows], ms.beams.matrix[:, columns]
            height = np.abs(_project_out(measured, *_seen(combiner, precoder, arrivals, departures)))
            row, column = divmod(int(height.argmax()), len(columns))
            best = np.array([[rows[row]], [columns[column]]])
            if stage < n_stages - 1:
                kept = np.concatenate((best, found // branching ** (n_stages - 1 - stage)), axis=1)
                rows = _next_sectors(kept[0], rows, height.max(axis=1), branching)
                columns = _next_sectors(kept[1], columns, height.max(axis=0), branching)
        last_stages.append((measured, combiner, precoder))
        found = np.concatenate((found, best), axis=1)
        arrivals = steering_matrix(grid[found[0]], np.arange(hardware.n_bs), hardware.spacing)
        departures = steering_matrix(grid[found[1]], np.arange(hardware.n_ms), hardware.spacing)

    systems = [normal_equations(block, *_seen(w, f, arrivals, departures)) for block, w, f in last_stages]
    gram, matched = (np.sum(terms, axis=0) for terms in zip(*systems, strict=True))
    return Paths(grid[found[0]], grid[found[1]], solve_gram(gram, matched), hardware.spacing)


def _seen(
    combiner: Complexes, precoder: Complexes, arrivals: Complexes, departures: Complexes
) -> tuple[Complexes, Complexes]:
    return combiner.conj().T @ arrivals, precoder.conj().T @ departures


def _project_out(measured: Complexes, arrivals: Complexes, departures: Complexes) -> Complexes:
    if arrivals.shape[1] == 0:
        return measured
    return measured - (arrivals * fit_gains(measured, arrivals, departures)) @ departures.conj().T


def _next_sectors(kept: Indices, sectors: Indices, strength: Reals, branching: int) -> Indices:
    """The children of L sectors: the strongest, those of earlier paths, and then the runners-up."""
    ranked = kept.tolist() + sectors[np.argsort(-strength, kind="stable")].tolist()
    parents = np.array(list(dict.fromkeys(ranked))[: len(sectors) // branching])
    return (parents[:, None] * branching + np.arange(branching)).ravel()
