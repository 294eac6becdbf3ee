"""The data that a link carries: 16-QAM symbols, as sent and as received."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from drawings.style import BLUE, GREY, RED, label
from mmwave_lib.analysis.metrics import GRAY_BITS, QAM_LEVELS

GRID = (QAM_LEVELS[:, None] + 1j * QAM_LEVELS).ravel()
BORDERS = (QAM_LEVELS[1:] + QAM_LEVELS[:-1]) / 2


def constellation(axes: Axes, sent: np.ndarray, received: np.ndarray, title: str, size: float = 2.5) -> None:
    """Received symbols over the detector's borders. Those outside the square of the one sent are crosses."""
    squares = [np.digitize([symbols.real, symbols.imag], BORDERS) for symbols in (sent, received)]
    wrong = (squares[0] != squares[1]).any(axis=0)
    for border in BORDERS:
        axes.axhline(border, color="0.75", lw=0.8, zorder=0)
        axes.axvline(border, color="0.75", lw=0.8, zorder=0)
    axes.plot(received[~wrong].real, received[~wrong].imag, "o", color=BLUE, ms=size, mew=0)
    axes.plot(received[wrong].real, received[wrong].imag, "x", color=RED, ms=size + 1.5)
    axes.set(xlim=(-1.5, 1.5), ylim=(-1.5, 1.5), xticks=[-1, 0, 1], yticks=[-1, 0, 1], aspect="equal")
    axes.set(title=title, xlabel="Real part", ylabel="Imaginary part")
    axes.label_outer()


def gray_grid(degrees: float) -> None:
    """The sixteen symbols with their bits, and the same rotated by an error of phase."""
    _, (clean, rotated) = plt.subplots(1, 2, figsize=(8.4, 4.2), layout="constrained")
    constellation(clean, GRID, GRID, "Sixteen symbols, four bits each", 7)
    for symbol, (across, up) in zip(GRID, np.ndindex(4, 4), strict=True):
        label(clean, symbol.real, symbol.imag - 0.17, "{}{} {}{}".format(*GRAY_BITS[across], *GRAY_BITS[up]), size=9)
    arcs = np.outer(np.exp(1j * np.radians(np.linspace(0, degrees, 20))), GRID)
    rotated.plot(arcs.real, arcs.imag, color=GREY, lw=1)
    constellation(rotated, GRID, arcs[-1], f"Rotated by {degrees:g}°, with no noise", 7)
    for axes in (clean, rotated):  # in units that put the symbols on odd whole numbers
        axes.set_xticks(QAM_LEVELS, ["-3", "-1", "1", "3"])
    clean.set_yticks(QAM_LEVELS, ["-3", "-1", "1", "3"])
    rotated.set_yticks(QAM_LEVELS, [])
    plt.show()
