"""Clustered channels, and the steps of estimating one."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from drawings.style import BLUE, GREY, PALE_BLUE, RED, outline
from mmwave_lib import Paths
from mmwave_lib.estimators.channel.parts import Part

RANGE_DB = 30


def _frame(axes: Axes, title: str) -> None:
    axes.set(title=title, xlabel="Sine of the AoD", ylabel="Sine of the AoA", xlim=(-1, 1), ylim=(-1, 1))
    axes.label_outer()


def rays_and_paths(rays: Paths, found: Paths) -> None:
    """The true rays beside the fitted paths. A marker's area is its power."""
    _, panels = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
    titles = f"The channel: {len(rays)} rays", f"The fit: {len(found)} paths"
    for axes, paths, colour, title in zip(panels, (rays, found), (BLUE, RED), titles, strict=True):
        axes.scatter(np.sin(paths.aod), np.sin(paths.aoa), 1500 * np.abs(paths.gains) ** 2, colour, alpha=0.5, lw=0)
        _frame(axes, title)
    plt.show()


def spectra(rays: Paths, pictures: dict[str, np.ndarray]) -> None:
    """Power spectra on an even grid of sines, AoA x AoD, under the true rays. All share one scale."""
    size = (1 + 4 * len(pictures), 3.6)
    figure, (panels,) = plt.subplots(1, len(pictures), figsize=size, sharey=True, squeeze=False, layout="constrained")
    peak = max(spectrum.max() for spectrum in pictures.values())
    for axes, (title, spectrum) in zip(panels, pictures.items(), strict=True):
        level = 10 * np.log10(spectrum / peak + 1e-30)
        image = axes.imshow(
            level, "Blues", vmin=-RANGE_DB, vmax=0, origin="lower", extent=(-1, 1, -1, 1), aspect="auto"
        )
        axes.plot(np.sin(rays.aod), np.sin(rays.aoa), ".", color=RED, ms=2)
        _frame(axes, title)
    figure.colorbar(image, label="Power (dB)")
    plt.show()


def two_entries(first: np.ndarray, second: np.ndarray, slope: float) -> None:
    """Many draws of two correlated entries, and two rules for guessing the second from the first."""
    _, axes = plt.subplots(figsize=(6.4, 3.2), layout="constrained")
    axes.plot(first, second, ".", color=GREY, ms=3)
    axes.axline((0, 0), slope=0, color=RED, ls="--", label="Least squares")
    axes.axline((0, 0), slope=slope, color=BLUE, label="LMMSE")
    axes.set(xlabel="The entry that we measure", ylabel="Its neighbour, not measured")
    axes.legend()
    plt.show()


def convergence(residuals: np.ndarray) -> None:
    """The residual's power after each iteration, in noise variances."""
    _, axes = plt.subplots(figsize=(6.4, 2.8), layout="constrained")
    axes.plot(np.arange(1, len(residuals) + 1), 10 * np.log10(residuals), color=BLUE)
    axes.axhline(0, color="k", ls=":", label="The noise")
    axes.set(xlabel="Products with C", ylabel="Residual (dB)")
    axes.legend()
    plt.show()


def correlations(covariances: dict[str, np.ndarray], side: int) -> None:
    """Covariances scaled to a diagonal of 1, with their diagonal blocks of this side outlined."""
    figure, panels = plt.subplots(1, len(covariances), figsize=(8.4, 3.7), sharey=True, layout="constrained")
    for axes, (title, covariance) in zip(panels, covariances.items(), strict=True):
        scale = np.sqrt(covariance.diagonal().real)
        image = axes.imshow(np.abs(covariance) / np.outer(scale, scale), "Blues", vmin=0, vmax=1)
        for start in np.arange(0, len(covariance), side) - 0.5:
            outline(axes, (start, start), side, side, RED)
        axes.set(title=title, xlabel="Entry of the data")
    figure.colorbar(image, label="Correlation")
    plt.show()


def band_in_parts(parts: Sequence[Part]) -> None:
    """The subcarriers that each part reads, and those whose estimate it gives."""
    _, axes = plt.subplots(figsize=(8, 2), layout="constrained")
    reads, gives = [part.measured for part in parts], [part.predicted for part in parts]
    for runs, colour, label in ((reads, PALE_BLUE, "Reads"), (gives, BLUE, "Estimates")):
        lengths, starts = [len(run) for run in runs], [run[0] for run in runs]
        axes.barh([f"Part {k + 1}" for k in range(len(parts))], lengths, left=starts, color=colour, label=label)
    axes.set(xlabel="Subcarrier", ylim=(len(parts) - 0.5, -0.5))
    axes.legend(loc="upper right", ncols=2)
    plt.show()
