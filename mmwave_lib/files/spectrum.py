"""The picture of a block: its angular spectrum, with paths on top."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from mmwave_lib.model.arrays import steering_matrix
from mmwave_lib.model.channel import Paths

PLOT_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def draw_spectrum(axes: Axes, block: ArrayLike, paths: Paths, title: str = "") -> None:
    """The power that a beam pair collects in each direction, relative to the best pair, and a ring at each path.

    A stronger path has a larger ring.
    """
    matrix = np.asarray(block, complex)
    degrees = np.linspace(-90, 90, min(2049, max(361, 4 * max(matrix.shape) + 1)))
    arrivals, departures = (steering_matrix(np.radians(degrees), np.arange(n), paths.spacing) for n in matrix.shape)
    height = np.abs(arrivals.conj().T @ (matrix / np.abs(matrix).max()) @ departures)
    power = 20 * np.log10(np.maximum(height / height.max(), 1e-6))
    image = axes.imshow(power, origin="lower", extent=(-90, 90, -90, 90), vmin=-35, vmax=0, cmap="Blues")
    axes.figure.colorbar(image, ax=axes, label="Power (dB)", shrink=0.8)
    strength = np.abs(paths.gains) / np.abs(paths.gains).max(initial=1e-300)
    aoa, aod = np.degrees([paths.aoa, paths.aod])
    axes.scatter(aod, aoa, 8 + 200 * strength, c="none", ec="#D55E00", lw=1.6, label="Estimated paths")
    ticks = range(-90, 91, 30)
    axes.set(xlabel="AoD at the MS (degrees)", ylabel="AoA at the BS (degrees)", xticks=ticks, yticks=ticks)
    axes.set_title(title, fontsize=10, parse_math=False)
    axes.legend(loc="upper right", fontsize=8, markerscale=0.7)
