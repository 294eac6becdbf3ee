"""The picture of a measurement: the power that it holds in each direction and at each delay, with paths on top."""

from collections.abc import Mapping
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from mmwave_lib.commands.report import in_units
from mmwave_lib.commands.setup import ANGLES, Setup
from mmwave_lib.model.arrays import Array, Complexes, Reals
from mmwave_lib.model.atoms import BAND_AXIS, BS_AXIS, MS_AXIS
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.sounding import Sounding

PLOT_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_FLOOR_DB = -35
_MOST_PATTERNS = 32  # a large array is drawn from its strongest patterns, which hold all that the eye can see
_MOST_LABELS = 5
_MARGIN_CELLS, _ROUNDING_CELLS = 6, 16  # of the delay axis, in resolution cells: enough to show a path's sidelobes
_LABEL_OFFSET = 13  # points, which clears the largest ring
# Where the data shows each quantity.
_AXIS = {"aoa": BS_AXIS, "aoa_elevation": BS_AXIS, "aod": MS_AXIS, "aod_elevation": MS_AXIS, "delays": BAND_AXIS}
_LABELS = {
    "aoa": "AoA at the BS (degrees)",
    "aod": "AoD at the MS (degrees)",
    "aoa_elevation": "Elevation at the BS (degrees)",
    "aod_elevation": "Elevation at the MS (degrees)",
    "delays": "Delay (ns)",
}


def draw_spectrum(axes: Axes, block: ArrayLike, paths: Paths, title: str = "") -> None:
    """The power that a beam pair collects in each direction, relative to the best pair, and a ring at each path.

    A stronger path has a larger ring.
    """
    matrix = np.asarray(block, complex)
    bs, ms = (Array(side, spacing=paths.spacing) for side in matrix.shape)
    _draw(axes, matrix, Setup(Sounding(bs, ms)), paths, ("aod", "aoa"))
    axes.set_title(title, fontsize=10, parse_math=False)


def picture(
    measurement: np.ndarray, setup: Setup, paths: Paths, title: str, errors: Mapping[str, Reals] | None = None
) -> Figure:
    """Each end's angle against delay, or else against the other's; and each panel's elevation against its azimuth.

    `errors` holds the standard errors of what is shown, in degrees and nanoseconds.
    """
    data, sounding = setup.without_nulls(setup.calibrated(measurement))
    if setup.snapshots:
        data = _strongest_patterns(np.moveaxis(data, 0, -1))
    if sounding.paired:  # take each measurement back through its two beams, to the antennas
        pairs = np.asarray(sounding.combiner), np.conj(np.asarray(sounding.precoder))
        data = np.einsum("mi,ni,i...->mn...", *pairs, data, optimize=True)
        sounding = Sounding(sounding.bs, sounding.ms, frequencies=sounding.frequencies)
    ends = [[name for name in setup.shows if _AXIS[name] == axis] for axis in (BS_AXIS, MS_AXIS)]
    views: list[tuple[str, ...]] = []
    if "delays" in setup.shows:
        views = [("delays", end[0]) for end in ends if end]
    elif all(ends):
        views = [(ends[1][0], ends[0][0])]
    views = views + [tuple(end) for end in ends if len(end) == 2] or [tuple(setup.shows)]
    n_rows, n_columns = (2, 2) if len(views) == 4 else (1, len(views))
    figure = Figure(figsize=(6.4, 5.4) if len(views) == 1 else (5.2 * n_columns, 4.2 * n_rows), layout="constrained")
    for axes, view in zip(figure.subplots(n_rows, n_columns, squeeze=False).flat, views, strict=True):
        _draw(axes, data.astype(complex), Setup(sounding, setup.signs), paths, view, errors)
    figure.suptitle(title, fontsize=10, parse_math=False)
    return figure


def _draw(
    axes: Axes,
    data: Complexes,
    setup: Setup,
    paths: Paths,
    view: tuple[str, ...],
    errors: Mapping[str, Reals] | None = None,
) -> None:
    """A map over the view's two quantities, or a curve over its one."""
    one_panel = len(view) == 2 and _AXIS[view[0]] == _AXIS[view[1]]  # each point then needs a filter of its own
    grids = {name: _grid(name, setup, paths)[:: 1 + one_panel] for name in view}
    power = _power(data / np.abs(data).max(), setup, grids)
    level = 10 * np.log10(np.maximum(power / power.max(), 1e-12))
    strength = np.abs(paths.gains) / np.abs(paths.gains).max(initial=1e-300)
    x, across = grids[view[0]], in_units(paths, view[0])
    if len(view) == 1:
        axes.plot(x, level, color="#0072B2")
        up = 20 * np.log10(np.maximum(strength, 1e-6))
        axes.set(ylabel="Power (dB)", xlim=x[[0, -1]], ylim=(_FLOOR_DB, 8))
    else:
        y, up = grids[view[1]], in_units(paths, view[1])
        extent = (x[0], x[-1], y[0], y[-1])
        image = axes.imshow(level.T, origin="lower", extent=extent, vmin=_FLOOR_DB, vmax=0, cmap="Blues")
        axes.set_aspect("auto" if "delays" in view else "equal")
        axes.figure.colorbar(image, ax=axes, label="Power (dB)", shrink=0.8)
    label = "Estimated paths, ± one standard error" if errors else "Estimated paths"
    axes.scatter(
        across, up, 8 + 200 * strength, c="none", ec="#D55E00", lw=1.6, label=label, zorder=4
    )  # over any label
    if errors and len(paths):
        _draw_errors(axes, across, up, {name: errors[name] for name in view})
    for name, axis in zip(view, (axes.xaxis, axes.yaxis), strict=False):
        axis.set_label_text(_LABELS[name])
        if name != "delays":
            axis.set_ticks(range(-90, 91, 30))
    axes.legend(loc="best", fontsize=8, markerscale=0.7)


def _draw_errors(axes: Axes, across: Reals, up: Reals, errors: Mapping[str, Reals]) -> None:
    """Bars of one standard error. They are often too short to see, so the strongest paths get theirs in figures too."""
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    bars: dict = dict(zip(("xerr", "yerr"), (np.minimum(std, 1e9) for std in errors.values()), strict=False))
    axes.errorbar(across, up, fmt="none", ecolor="#D55E00", lw=1, **bars)
    axes.set(**limits)
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.8}
    for path, place in enumerate(zip(across[:_MOST_LABELS], up, strict=False)):
        text = ", ".join(f"±{std[path]:.2g}{' ns' if name == 'delays' else '°'}" for name, std in errors.items())
        # Each label goes beside its ring, on the side that faces the middle, so that it stays inside the axes.
        side = 1 if place[0] < np.mean(limits["xlim"]) else -1
        where: dict = {"textcoords": "offset points", "ha": "left" if side > 0 else "right", "va": "center"}
        axes.annotate(text, place, (side * _LABEL_OFFSET, 0), fontsize=7, bbox=box, **where)


def _strongest_patterns(values: Complexes) -> Complexes:
    """A few combinations of the last axis in its place, which keep nearly all of each pattern's power."""
    patterns, weights, _ = np.linalg.svd(values.reshape(-1, values.shape[-1]), full_matrices=False)
    return (patterns * weights)[:, :_MOST_PATTERNS].reshape(*values.shape[:-1], -1)


def _grid(name: str, setup: Setup, paths: Paths) -> Reals:
    """Degrees; or nanoseconds, from a few resolution cells before the first path to as many after the last."""
    sounding = setup.sounding
    if name != "delays":
        longest = max(side for array in (sounding.bs, sounding.ms) for side in (array.columns, array.rows))
        return np.linspace(-90, 90, min(2049, max(361, 4 * longest + 1)))
    period = 2e9 * np.pi / abs(sounding.atoms.scales[-1, 0])
    cell, delays = 1e9 / np.ptp(np.asarray(sounding.frequencies)), in_units(paths, name)
    low, high = -0.1 * period, 0.9 * period
    if len(paths):
        # The limits are rounded outwards, so that similar measurements get the same axis and can be compared.
        margin, step = _MARGIN_CELLS * cell, _ROUNDING_CELLS * cell
        first, last = np.floor((delays.min() - margin - low) / step), np.ceil((delays.max() + margin - low) / step)
        low, high = low + max(first, 0) * step, min(high, low + last * step)
    return np.linspace(low, high, int(np.clip(4 * (high - low) / cell, 361, 2049)))


def _power(data: Complexes, setup: Setup, grids: Mapping[str, Reals]) -> Reals:
    """The matched filter's power on these grids: summed over the other axes, and at the best hidden elevation."""
    names = list(grids)
    shown = list(dict.fromkeys(_AXIS[name] for name in names))
    values = np.moveaxis(data, shown, range(len(shown))).reshape(*(data.shape[axis] for axis in shown), -1)
    if len(shown) == 1:
        values = _strongest_patterns(values)
        rows = [{names[1]: value} for value in grids[names[1]]] if len(names) == 2 else [{}]
        filters = (_filters(setup, shown[0], {names[0]: grids[names[0]], **row}) for row in rows)
        return np.squeeze([np.sum(np.abs(each @ values) ** 2, axis=1) for each in filters]).T

    def choices(name: str) -> list[Complexes]:
        hidden, rows = f"{name}_elevation", (setup.sounding.bs if name == "aoa" else setup.sounding.ms).rows
        ups = np.degrees(np.arcsin(np.linspace(-1, 1, 2 * min(rows + 1, 12) + 3)[1:-1]))
        extras = [{hidden: up} for up in ups] if hidden in setup.shows else [{}]
        return [_filters(setup, _AXIS[name], {name: grids[name], **extra}) for extra in extras]

    power = np.zeros([len(grid) for grid in grids.values()])
    firsts = [np.tensordot(first, values, 1).astype(np.complex64) for first in choices(names[0])]
    for first, second in product(firsts, choices(names[1])):
        transposed = second.T.astype(np.complex64)
        np.maximum(power, sum(np.abs(first[..., k] @ transposed) ** 2 for k in range(first.shape[2])), out=power)
    return power


def _filters(setup: Setup, axis: int, at: Mapping[str, Reals | float]) -> Complexes:
    """For each grid point, the conjugate of the unit pattern that a path there leaves along one axis of the data."""
    sounding = setup.sounding
    if axis == BAND_AXIS:
        return np.exp(2j * np.pi * 1e-9 * np.outer(at["delays"], np.asarray(sounding.frequencies)))
    array, beams = ((sounding.bs, sounding.combiner), (sounding.ms, sounding.precoder))[axis]
    azimuth, up = (setup.signs[k] * np.radians(at.get(ANGLES[k], 0)) for k in (axis, axis + 2))
    sines = np.column_stack(np.broadcast_arrays(np.cos(up) * np.sin(azimuth), np.sin(up)))
    patterns = np.exp(2j * np.pi * (array.spacings * sines) @ array.positions)
    if beams is not None:
        patterns = patterns @ beams.conj()
        # A direction that the beams all but miss is not scaled up to full strength.
        illumination = np.sum(np.abs(patterns) ** 2, axis=1, keepdims=True)
        patterns /= np.sqrt(illumination + 0.01 * np.sum(np.abs(beams) ** 2))
    return patterns if axis == MS_AXIS else patterns.conj()
