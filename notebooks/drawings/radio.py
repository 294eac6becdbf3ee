"""The link: its paths, a wave on an array, and the hardware at its two ends."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Arc

from drawings.style import BLUE, GREEN, GREY, ORANGE, PALE_BLUE, PALE_ORANGE, RED, antenna, arrow, box, canvas, label


def scene() -> None:
    """Two arrays, and three paths between them."""
    axes = canvas(9.5, 3.7, 19, 7.4)
    ms, bs = (2.0, 3.6), (17.0, 3.6)
    for (x, y), name in ((ms, "Mobile station\n(MS) sends"), (bs, "Base station\n(BS) listens")):
        axes.plot([x] * 9, y + np.linspace(-1.4, 1.4, 9), "o", color="k", ms=4)
        label(axes, x, 1.3, name)
    for (x, y), colour, name in (((8, 6.6), BLUE, "wall"), ((11.5, 0.8), RED, "bus"), ((10, 4.3), GREEN, "sign")):
        axes.plot([ms[0], x], [ms[1], y], color=colour, lw=1.8)
        arrow(axes, (x, y), (bs[0] - 0.15, bs[1]), colour, width=1.8)
        box(axes, (x - 0.8, y if y > 3 else y - 0.6), 1.6, 0.6, name)
    for start, end in ((2, 6), (13, 17)):
        axes.plot([start, end], [3.6, 3.6], ":", color=GREY)
    axes.add_patch(Arc(ms, 5, 5, theta1=0, theta2=26.6, color=BLUE))
    axes.add_patch(Arc(bs, 6, 6, theta1=180, theta2=207, color=RED))
    label(axes, 4.6, 4.5, "angle of departure", BLUE, ha="left")
    label(axes, 13.9, 2.9, "angle of arrival", RED, ha="right")
    plt.show()


def wavefront(degrees: float, n_antennas: int = 4) -> None:
    """A plane wave on a line of antennas half a wavelength apart, and the phase that each one sees."""
    theta, gap, floor = np.radians(degrees), 3.0, 2.9
    axes = canvas(9, 5, 3 * n_antennas + 4.5, 9)
    towards, along = np.array([np.sin(theta), np.cos(theta)]), np.array([np.cos(theta), -np.sin(theta)])
    places = [np.array([3 + gap * m, floor]) for m in range(n_antennas)]
    for m, place in enumerate(places):
        axes.plot(*place, "kv", ms=11, zorder=5)
        arrow(axes, tuple(place + 5 * towards), tuple(place + 0.3 * towards), "#8DBFDF")
        reach = np.linspace(-12, 0, 2)
        if m:
            axes.plot(*(place + np.outer(reach, along)).T, "--", color=BLUE, lw=1)
        centre, phase = place - [0, 1.55], np.pi * m * np.sin(theta)
        axes.add_patch(plt.Circle(tuple(centre), 0.75, fill=False, color="0.7"))
        arrow(axes, tuple(centre), tuple(centre + 0.75 * np.array([np.cos(phase), np.sin(phase)])), BLUE, width=2)
        label(axes, place[0], 0.25, f"antenna {m}: {np.degrees(phase):.0f}°")
    axes.plot(*np.transpose([places[0], places[0] + gap * np.sin(theta) * towards]), color=RED, lw=4, zorder=4)
    label(axes, 2.7, floor + 0.4, "extra way,\nΔ sin θ", RED, ha="right")
    arrow(axes, (3.3, floor - 0.3), (5.7, floor - 0.3), style="<|-|>")
    label(axes, 4.5, floor - 0.65, "Δ")
    x = places[-1][0]
    axes.plot([x, x], [floor, floor + 5], ":", color="k")
    axes.add_patch(Arc((x, floor), 6, 6, theta1=90 - degrees, theta2=90))
    label(axes, x + 3.4 * np.sin(theta / 2), floor + 3.4 * np.cos(theta / 2), "θ", size=13)
    label(axes, x, floor + 5.3, "broadside")
    label(axes, x + 1.1, floor + 0.5, "dashed:\nwavefronts", BLUE, ha="left")
    label(axes, 1.8, floor - 1.55, "phase", ha="right")
    plt.show()


def _hybrid_end(axes: Axes, at_bs: bool) -> None:
    def x(distance: float) -> float:
        return 24 - distance if at_bs else distance

    letter, chains, antennas = "W" if at_bs else "F", (3.2, 5.8), (2.0, 3.7, 5.4, 7.1)
    box(axes, (x(2.3) - 0.9, 2.4), 1.8, 4.2, "any\nmatrix", PALE_BLUE)
    for chain, offset in zip(chains, (-0.33, 0.33), strict=True):
        ends = [(x(0.3), chain), (x(1.4), chain)]
        arrow(axes, ends[at_bs], ends[not at_bs])
        axes.plot([x(3.2), x(3.8)], [chain, chain], "k", lw=1)
        box(axes, (x(4.7) - 0.9, chain - 0.6), 1.8, 1.2, "RF\nchain")
        for y in antennas:
            axes.plot([x(5.6), x(7.5), x(8.1), x(8.9)], [chain, y + offset, y + offset, y], color=GREY, lw=0.9)
            axes.plot(x(7.8), y + offset, "o", ms=12, mfc=PALE_ORANGE, mec=ORANGE)
            axes.plot([x(7.8) - 0.15, x(7.8) + 0.15], [y + offset - 0.15, y + offset + 0.15], color="k", lw=1)
    for y in antennas:
        axes.plot([x(8.9), x(9.7)], [y, y], "k", lw=1)
        antenna(axes, x(9.7), y, 0.8)
    label(axes, x(0.6), 4.5, r"$\mathbf{y}$" if at_bs else r"$\mathbf{s}$", size=14)
    label(axes, x(2.3), 0.7, rf"$\mathbf{{{letter}}}_\mathrm{{BB}}$" + "\ndigital", BLUE, 11)
    label(axes, x(7.8), 0.7, rf"$\mathbf{{{letter}}}_\mathrm{{RF}}$" + "\nphase shifters", "#A86F00", 11)
    label(axes, x(5), 8.5, "BS: the combiner" if at_bs else "MS: the precoder", size=12)


def transceiver() -> None:
    """A hybrid transmitter and receiver, each with two RF chains and four antennas."""
    axes = canvas(10, 3.9, 24, 9)
    _hybrid_end(axes, at_bs=False)
    _hybrid_end(axes, at_bs=True)
    arrow(axes, (10.6, 4.6), (13.4, 4.6), width=2.5)
    label(axes, 12, 5.4, r"$\mathbf{H}$", size=15)
    label(axes, 12, 3.8, "channel")
    label(axes, 13.2, 8.5, r"noise $\mathbf{n}$", RED)
    arrow(axes, (13.2, 8.15), (13.9, 7.6), RED)
    plt.show()


def street() -> None:
    """A street from above, with the kinds of ray that a tracer finds in it. A sketch, and not a traced link."""
    axes = canvas(9.5, 3.6, 20, 7.4)
    ms, bs = np.array([1.8, 2.8]), np.array([18.0, 4.2])
    for corner, width, height in (((0, 6), 12, 1.4), ((14.5, 6), 5.5, 1.4), ((0, 0), 7.5, 1.2), ((7.5, 0), 12.5, 0.9)):
        box(axes, corner, width, height)
    rays = (
        ("line of sight", "k", [[]], (11.6, 4.05)),
        ("one reflection", BLUE, [[(10.9, 6)]], (10.3, 6.4)),
        ("a cluster: wall and ledge", GREEN, [[(6.9, 1.2)], [(7.8, 0.9)], [(7.5, 1.2)]], (8.6, 2.35)),
        ("two reflections", ORANGE, [[(6.7, 6), (13.8, 0.9)]], (16.6, 1.7)),
        ("bent round an edge", RED, [[(14.5, 6)]], (17.4, 5.6)),
    )
    for name, colour, routes, place in rays:
        for route in routes:
            points = np.array([ms, *route, bs])
            axes.plot(*points[:-1].T, color=colour, lw=1.3)
            arrow(axes, tuple(points[-2]), tuple(bs - 0.03 * (bs - points[-2])), colour)
        label(axes, *place, name, colour)
    for place, name, side in ((ms, "MS", -0.8), (bs, "BS", 0.8)):
        axes.plot(*place, "ko", ms=9)
        label(axes, place[0] + side, place[1], name, size=12)
    plt.show()
