"""Training: in time, in the phase shifters, and in the channel matrix."""

import matplotlib.pyplot as plt
import numpy as np

from drawings.style import (
    BLUE,
    GREY,
    ORANGE,
    PALE_BLUE,
    PALE_GREY,
    PALE_ORANGE,
    RED,
    arrow,
    box,
    canvas,
    label,
    outline,
    unit_circle,
)


def slots_and_blocks() -> None:
    """Two settings at each end: twelve slots in time, and the four tiles that they fill."""
    axes = canvas(10, 3, 23.5, 6.6)
    for y, name in ((5.3, "BS holds"), (4.1, "MS holds"), (2.9, "MS sends")):
        label(axes, 2.3, y, name, ha="right")
    for block, (i, j) in enumerate(np.ndindex(2, 2)):
        left, tile = 2.6 + 3.3 * block, rf"$\mathbf{{Y}}_{{{i + 1},{j + 1}}}$"
        box(axes, (left, 4.8), 3.15, 1, rf"$\mathbf{{W}}_{i + 1}$", (PALE_BLUE, "#8DBFDF")[i])
        box(axes, (left, 3.6), 3.15, 1, rf"$\mathbf{{F}}_{j + 1}$", (PALE_ORANGE, "#F2C766")[j])
        for slot in range(3):
            box(axes, (left + 1.05 * slot, 2.4), 1.05, 1, rf"$\mathbf{{s}}_{slot + 1}$", "w")
        box(axes, (left, 1.2), 3.15, 1, tile)
        box(axes, (19 + 2 * j, 3.2 - 2 * i), 2, 2, tile)
    label(axes, 2.3, 1.7, "BS gets", ha="right")
    arrow(axes, (2.6, 6.05), (5.75, 6.05), style="<|-|>")
    label(axes, 4.2, 6.45, "one block: three slots")
    arrow(axes, (2.6, 0.7), (15.7, 0.7), GREY)
    label(axes, 9, 0.25, "time", GREY)
    arrow(axes, (16.2, 3.2), (17.7, 3.2))
    label(axes, 16.9, 3.7, "tile")
    for k in range(2):
        label(axes, 18.45, 4.2 - 2 * k, rf"$\mathbf{{W}}_{k + 1}$", BLUE)
        label(axes, 20 + 2 * k, 5.65, rf"$\mathbf{{F}}_{k + 1}$", "#A86F00")
    label(axes, 21, 0.55, r"$\tilde{\mathbf{Y}}$", size=13)
    plt.show()


def cancelling(shifters: np.ndarray, stream: np.ndarray) -> None:
    """What the chains bring to each antenna, as arrows head to tail. `shifters` is antennas x chains."""
    axes = canvas(10, 3, 19, 5.4)
    left = 0.4
    for number, row in enumerate(shifters):
        walk = np.concatenate([[0], np.cumsum(1.3 * row * stream)])
        span = max(np.ptp(walk.real), 2.8)
        walk += (
            left + span / 2 + 2.7j - (walk.real.min() + walk.real.max() + 1j * (walk.imag.min() + walk.imag.max())) / 2
        )
        retraces = np.ptp(walk.imag) < 0.1 and abs(walk[-1] - walk[0]) < 0.1
        live = abs(walk[-1] - walk[0]) > 0.1
        for chain, (tail, head) in enumerate(zip(walk, walk[1:], strict=False)):
            lift = 0.4 * (chain - 1.5) * retraces  # or the arrows would hide one another
            arrow(axes, (tail.real, tail.imag + lift), (head.real, head.imag + lift), BLUE if live else GREY, width=2)
        axes.plot(walk[0].real, walk[0].imag - 0.6 * retraces, "o", color=RED, ms=6)
        phases = ", ".join(f"{phase:.0f}°" for phase in np.rint(np.angle(row, deg=True)) % 360)
        label(axes, left + span / 2, 4.7, f"Antenna {number}\n{phases}")
        total = f"sum = {abs(row @ stream):.0f}: " + ("on" if live else "silent")
        label(axes, left + span / 2, 0.9, total, BLUE if live else "k", 11)
        left += span + 1.4
    plt.show()


def corner() -> None:
    """The 64 x 64 channel, the 30 x 30 corner that is measured, and the tile that one block gives."""
    _, axes = plt.subplots(figsize=(6.4, 4.4), layout="constrained")
    axes.set(xlim=(0, 64), ylim=(64, 0), aspect="equal", facecolor=PALE_GREY, xticks=[0, 30, 64], yticks=[0, 30, 64])
    axes.set(xlabel="MS antennas (columns of H)", ylabel="BS antennas (rows of H)")
    for row, column in np.ndindex(10, 10):
        box(axes, (3 * column, 3 * row), 3, 3, fill=ORANGE if (row, column) == (2, 7) else PALE_BLUE)
    outline(axes, (0, 0), 30, 30, BLUE)
    arrow(axes, (36, 7.5), (24, 7.5))
    label(axes, 37, 7.5, "one tile:\n3 x 3 entries\nin 3 slots", ha="left")
    label(axes, 15, 35.5, "the corner: 900\nentries in 300 slots", BLUE)
    label(axes, 36, 51, "never measured: 3,196 entries,\nfilled in from the paths")
    plt.show()


def corners(blocks: dict[int, int]) -> None:
    """The corner that is measured with each number of RF chains, given the settings at each end."""
    _, panels = plt.subplots(1, len(blocks), figsize=(10, 3.8), sharey=True, layout="constrained")
    for axes, (n_rf, n_blocks) in zip(panels, blocks.items(), strict=True):
        tile, side = n_rf - 1, (n_rf - 1) * n_blocks
        axes.set(xlim=(0, 64), ylim=(64, 0), aspect="equal", facecolor=PALE_GREY, xticks=[0, side], yticks=[0, 64])
        for row, column in np.ndindex(n_blocks, n_blocks):
            box(axes, (tile * column, tile * row), tile, tile, fill=PALE_BLUE if row or column else ORANGE)
        axes.set(title=f"{n_rf} chains: {side} x {side} in {tile * n_blocks**2} slots", xlabel="MS antennas")
    panels[0].set_ylabel("BS antennas")
    plt.show()


def failing_to_close(errors: np.ndarray) -> None:
    """Four arrows that should cancel and four that should add, exact and with these errors in degrees."""
    axes = canvas(10, 3.1, 20, 6)
    for start, arrows, title in (
        (2.2 + 1.6j, 1j ** np.arange(4), "Arrows that should cancel: the error is all there is"),
        (10.2 + 2.8j, np.ones(4), "Arrows that add: the same error is a small part"),
    ):
        exact, real = (start + np.cumsum([0, *2.2 * arrows * np.exp(1j * np.radians(e))]) for e in (0 * errors, errors))
        axes.plot(exact.real, exact.imag, "--", color="0.65")
        for tail, head in zip(real, real[1:], strict=False):
            arrow(axes, (tail.real, tail.imag), (head.real, head.imag), BLUE, width=2)
        axes.plot([exact[-1].real, real[-1].real], [exact[-1].imag, real[-1].imag], color=RED, lw=4)
        label(axes, real[-1].real - 0.2, min(real[-1].imag, exact[-1].imag) - 0.5, "error", RED)
        label(axes, exact.real.mean() + 1.2 * (start.real < 5), 5.4, title, size=11)
    plt.show()


def coarse_phases(degrees: float) -> None:
    """The phases that shifters of 2 and 3 bits offer, and what becomes of one that is wanted."""
    _, panels = plt.subplots(1, 2, figsize=(7.4, 3.5), layout="constrained")
    wanted = np.exp(1j * np.radians(degrees))
    for axes, bits in zip(panels, (2, 3), strict=True):
        offered = np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)
        nearest = offered[np.abs(offered - wanted).argmin()]
        unit_circle(axes, f"{bits} bits: {degrees:g}° becomes {np.angle(nearest, deg=True):.0f}°")
        axes.plot(offered.real, offered.imag, "ko")
        arrow(axes, (0, 0), (wanted.real, wanted.imag), GREY)
        arrow(axes, (0, 0), (nearest.real, nearest.imag), BLUE, width=2.2)
    plt.show()


def rounds(slots: dict[str, int]) -> None:
    """The rounds of an adaptive training in time. The BS speaks between them."""
    axes = canvas(10, 1.9, 310, 56)
    left = 5
    for name, count in slots.items():
        fill = PALE_GREY if name == "Scan" else PALE_ORANGE if name.startswith("Probe") else PALE_BLUE
        box(axes, (left, 14), count, 22, f"{name}\n{count}", fill)
        if left > 5:
            arrow(axes, (left, 46), (left, 36), RED)
        left += count
    label(axes, 195, 51, "the BS fits all that it has heard, and tells the MS where to point", RED)
    arrow(axes, (5, 8), (left, 8), GREY)
    label(axes, 155, 2.5, "time, in slots", GREY)
    plt.show()


def repeated_setting() -> None:
    """The combiner's settings in time: the paper's ten, and the same with the first one sent again."""
    axes = canvas(10, 2.3, 372, 84)
    trainings = (("The paper", 54, 30, [*range(1, 11)]), ("With a repeat", 24, 27, [*range(1, 11), 1]))
    for name, bottom, length, settings in trainings:
        label(axes, 58, bottom + 9, name, ha="right")
        for place, setting in enumerate(settings):
            fill = PALE_ORANGE if setting == 1 else PALE_BLUE
            box(axes, (64 + length * place, bottom), length, 18, rf"$\mathbf{{W}}_{{{setting}}}$", fill)
    label(axes, 214, 78, "300 slots")
    arrow(axes, (77.5, 17), (347.5, 17), RED, style="<|-|>")
    label(axes, 212, 9, "270 slots apart", RED)
    plt.show()
