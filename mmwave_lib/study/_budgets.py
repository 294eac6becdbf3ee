"""The settings that each scheme takes for a case's arrays and its budget of pilot slots.

A rule returns the settings and the slots that they use. It keeps to a size that the case's options give. If nothing
fits the budget, it returns the cheapest settings, so that the error can name the smallest budget.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from mmwave_lib.estimators.esprit.algorithm import default_stacking, max_paths
from mmwave_lib.model.beams import Hardware
from mmwave_lib.model.checks import whole_number
from mmwave_lib.schemes._pilots import beam_counts
from mmwave_lib.schemes.acs import MAX_GRID
from mmwave_lib.schemes.adaptive import _MIN_SLOTS, MAX_SLOTS
from mmwave_lib.schemes.omp import _MAX_GRID
from mmwave_lib.schemes.selection import _block_counts, _per_block

if TYPE_CHECKING:
    from mmwave_lib.study.case import Case

Settings = dict[str, Any]
Rule = Callable[["Case", int], tuple[Settings, int]]

_PAPER_SLOTS, _PAPER = 300, Hardware()
# Beams that take this share of the most measurements are as good, which leaves room to balance the two ends.
_NEARLY_ALL = 0.9
# OMP's grid has the first of these numbers of points for each antenna, along each axis, that keeps one search through
# all the pairs of directions and all the subcarriers within so many values. A finer grid is better, but slower.
_OVERSAMPLING, _MOST_SEARCHED = (8, 4, 3, 2, 1), 2**23
# OMP stops at the noise level, but takes no more atoms than a third of the measurements, kept within this range.
_ATOM_LIMITS = (50, 400)
# ACS's grid has at most this many points for each antenna. Further stages would only take energy from the others.
_FINEST_ACS = 16
_ACS_OPTIONS = ("most_paths", "branching", "n_stages")
_BRANCHINGS = (2, 3, 4, 5, 6, 8, 12, 16)
# A hybrid beam cannot fill a wide sector. Each RF chain covers about so many beamwidths of it, and a path in the
# rest is lost with about this chance. Both were fitted to the best settings that a search found in ten cases.
_BEAMWIDTHS_COVERED, _LOST_IF_UNCOVERED = 1.5, 0.5


def within_budget(rule: Rule, case: "Case") -> Settings:
    """The rule's settings, with the energy of a slot that spends the whole budget. None on the paper's own arrays."""
    hardware = case.hardware
    paper_arrays = (hardware.n_bs, hardware.n_ms, hardware.n_rf_ms) == (_PAPER.n_bs, _PAPER.n_ms, hardware.n_rf_bs)
    if case.slots is None and paper_arrays and (case.sounding.is_two_lines or rule is sweep_beams):
        return {}
    budget = case.slots or _default_slots(hardware)
    settings, used = rule(case, budget)
    if case.slots is not None and used > budget:
        with_options = f" with options={dict(case.options)}" if case.options else ""
        raise ValueError(f"slots={budget} is too few: the smallest budget{with_options} is slots={used}")
    return settings | {"energy": hardware.n_rf_ms * max(budget / used, 1)}


def _default_slots(hardware: Hardware) -> int:
    """As many measurements as the paper takes, in proportion to the geometric mean of the two arrays' sizes."""
    size = math.sqrt(hardware.n_bs * hardware.n_ms) / _PAPER.n_bs
    return math.ceil(_PAPER_SLOTS * size * _PAPER.n_rf_bs / hardware.n_rf_bs)


def blocks(case: "Case", budget: int) -> tuple[Settings, int]:
    """The paper's training: the block of antennas from which one path can be extrapolated best."""
    hardware, repeat = case.hardware, bool(case.options.get("repeat"))
    if "n_blocks" in case.options:
        return {}, int(_block_slots(hardware, *_block_counts(case.options["n_blocks"]), repeat))
    n_paths = 1 if case.options.get("counted") else case.n_paths
    tracked = repeat or bool(case.options.get("track_phase"))
    counts = _best_blocks(hardware, budget, n_paths, repeat, tracked)
    return {"n_blocks": counts}, int(_block_slots(hardware, *counts, repeat))


def _block_slots(hardware: Hardware, at_bs: Any, at_ms: Any, repeat: bool) -> Any:
    """A repeated setting of the combiner costs the precoder one of its own."""
    return (at_bs + repeat) * (np.maximum(at_ms - repeat, 1) * _per_block(hardware)[1] if hardware.n_ms > 1 else 1)


@lru_cache(maxsize=256)
def _best_blocks(hardware: Hardware, budget: int, n_paths: int, repeat: bool, whole: bool) -> tuple[int, int]:
    """For one path, the bound on the NMSE is proportional to (1 + g(N, r) + g(M, c)) / (r c E).

    The block is r x c of N x M antennas, and E is the energy of a slot. With `whole`, no setting is partly filled.
    """

    def extrapolation(n: int, trained: np.ndarray) -> np.ndarray:
        return 6 * ((n**2 - 1) / 12 + (n - trained) ** 2 / 4) / np.maximum(trained**2 - 1, 1)

    ends = list(zip((hardware.n_bs, hardware.n_ms), _per_block(hardware), strict=True))
    counts = [np.arange(1, (n // each if whole else math.ceil(n / each)) + 1) for n, each in ends]
    at_bs, at_ms = np.reshape(np.meshgrid(*counts), (2, -1))
    rows = np.minimum(at_bs * ends[0][1], hardware.n_bs)
    columns = np.minimum((at_ms - (repeat and hardware.n_ms > 1)) * ends[1][1], hardware.n_ms)
    slots = _block_slots(hardware, at_bs, at_ms, repeat)
    growth = 1 + extrapolation(hardware.n_bs, rows) + extrapolation(hardware.n_ms, columns)
    error = growth * slots / np.maximum(rows * columns, 1)

    def resolves(k: int) -> bool:
        shape = int(rows[k]), int(columns[k])
        if hardware.n_ms == 1:
            return 2 * shape[0] > 3 * n_paths  # more real numbers than unknowns
        return min(shape) > 1 and min(max_paths(shape, default_stacking(shape)), (math.prod(shape) - 1) // 2) >= n_paths

    if not resolves(-1):
        raise ValueError(f"n_paths={n_paths} is more than ESPRIT can resolve on {rows[-1]} x {columns[-1]} antennas")
    best = next(filter(resolves, np.lexsort((error, np.maximum(slots, budget)))))  # those within the budget first
    return int(at_bs[best]), int(at_ms[best])


def beams(case: "Case", budget: int) -> tuple[Settings, int]:
    """OMP's pilots: nearly as many measurements as the slots allow, with a few more beams at the larger array."""
    hardware, n_rf = case.hardware, case.hardware.n_rf_bs
    if "n_beams" in case.options:
        n_bs, n_ms = beam_counts(case.options["n_beams"])
        return {}, math.ceil(n_bs / n_rf) * n_ms
    fewest_ms = min(2, hardware.n_ms)
    settings = np.arange(math.ceil(2 / n_rf), math.ceil(hardware.n_bs / n_rf) + 1)
    settings = settings[settings <= max(budget // fewest_ms, settings[0])]
    at_bs, at_ms = np.minimum(settings * n_rf, hardware.n_bs), np.clip(budget // settings, fewest_ms, hardware.n_ms)
    measured = at_bs * at_ms
    if hardware.n_ms == 1 or measured.max() == hardware.n_bs * hardware.n_ms:
        best = np.argmax(measured)
    else:  # to single out one of N directions takes a number of beams that grows as log N
        imbalance = np.abs(np.log(at_bs / np.log(hardware.n_bs) * np.log(hardware.n_ms) / at_ms))
        best = np.argmin(np.where(measured >= _NEARLY_ALL * measured.max(), imbalance, np.inf))
    return {"n_beams": (int(settings[best]) * n_rf, int(at_ms[best]))}, int(settings[best] * at_ms[best])


def sweep_beams(case: "Case", budget: int) -> tuple[Settings, int]:
    """The same for the random beams of the sweep, whose own defaults are those of 8 x 8 panels."""
    return beams(case, budget)


def beams_and_grid(case: "Case", budget: int) -> tuple[Settings, int]:
    """OMP: its pilots, a grid for each end, and a limit on its atoms."""
    settings, used = beams(case, budget)
    arrays, n_subcarriers = (case.sounding.bs, case.sounding.ms), math.prod(case.sounding.shape[2:])
    for points in _OVERSAMPLING:
        grid = tuple(len(array) * points ** ((array.columns > 1) + (array.rows > 1)) for array in arrays)
        if math.prod(grid) * n_subcarriers <= _MOST_SEARCHED and max(grid) <= _MAX_GRID:
            break
    max_atoms = int(np.clip(used * case.hardware.n_rf_bs // 3, *_ATOM_LIMITS))
    return settings | {"grid_size": grid, "max_atoms": max_atoms}, used


def stages(case: "Case", budget: int) -> tuple[Settings, int]:
    """ACS: the paths to seek, K and the stages with which it is expected to recover most of the channel's power."""
    given = tuple(case.options.get(name) for name in _ACS_OPTIONS)
    for name, value in zip(_ACS_OPTIONS, given, strict=True):
        if value is not None:
            whole_number(name, value, 1)
    n_paths = whole_number("n_paths", case.n_paths, 1)
    if "most_paths" in case.options and given[0] is None:  # it seeks them all
        given = (n_paths, *given[1:])
    best, used = _best_stages(case.hardware, budget, n_paths, *given)
    return dict(zip(_ACS_OPTIONS, best, strict=True)), used


@lru_cache(maxsize=256)
def _best_stages(hardware: Hardware, budget: int, n_paths: int, *given: int | None) -> tuple[tuple[int, ...], int]:
    def slots(sought: int, branching: int, n_stages: int) -> int:
        sectors = sought * branching
        return sought * n_stages * math.ceil(sectors / hardware.n_rf_bs) * (sectors if hardware.n_ms > 1 else 1)

    def cost(choice: tuple[int, ...]) -> tuple[int, bool, float, int]:
        sought, branching, n_stages = choice
        grid = sought * branching**n_stages
        # Of L Rayleigh paths, the k-th strongest has on average (1/k + ... + 1/L) / L of the power.
        left_out = sum((k - sought) / k for k in range(sought + 1, n_paths + 1)) / n_paths
        off_grid = 1 - math.exp(-(math.pi**2) * (hardware.n_bs**2 + hardware.n_ms**2) / (36 * grid**2))
        ends = ((hardware.n_rf_bs, hardware.n_bs), (hardware.n_rf_ms, hardware.n_ms))
        covered = math.prod(min(1, _BEAMWIDTHS_COVERED * n_rf * sought * branching / n) for n_rf, n in ends)
        found = (1 - left_out) * (1 - off_grid) * (1 - _LOST_IF_UNCOVERED * (1 - covered))
        too_fine = grid > min(MAX_GRID, _FINEST_ACS * max(hardware.n_bs, hardware.n_ms))
        return max(slots(*choice), budget), too_fine, -found, slots(*choice)

    most_paths, branching, n_stages = given
    choices = product(
        [min(most_paths, n_paths)] if most_paths else range(1, n_paths + 1),
        [branching] if branching else _BRANCHINGS,
        [n_stages] if n_stages else range(1, MAX_GRID.bit_length()),
    )
    best = min(choices, key=cost)
    return best, slots(*best)


def scan_slots(case: "Case", budget: int) -> tuple[Settings, int]:
    """The scan and adaptive beam training use every slot."""
    slots = whole_number("slots", case.options.get("slots", min(max(budget, _MIN_SLOTS), MAX_SLOTS)), 1)
    return {"slots": slots}, slots
