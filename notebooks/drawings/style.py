"""The colours and strokes that the drawings share."""

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

# Okabe and Ito's colours. ESPRIT, OMP and ACS have the first three, as in every figure.
BLUE, ORANGE, GREEN, RED, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#777777"
PALE_BLUE, PALE_ORANGE, PALE_GREEN, PALE_GREY = "#CFE5F3", "#FAE7BF", "#C8EBDD", "#EEEEEE"

Point = tuple[float, float]


def canvas(width: float, height: float, right: float, top: float) -> Axes:
    """A blank sheet of that size in inches, with equal scales, that reaches from the origin to (right, top)."""
    _, axes = plt.subplots(figsize=(width, height), layout="constrained")
    axes.set(xlim=(0, right), ylim=(0, top), aspect="equal")
    axes.axis("off")
    return axes


def label(axes: Axes, x: float, y: float, text: str, colour: str = "k", size: float = 10, ha: str = "center") -> None:
    axes.text(x, y, text, color=colour, fontsize=size, ha=ha, va="center")


def arrow(axes: Axes, start: Point, end: Point, colour: str = "k", style: str = "-|>", width: float = 1.3) -> None:
    look = {"arrowstyle": style, "color": colour, "lw": width, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", end, start, arrowprops=look, annotation_clip=False)


def box(axes: Axes, corner: Point, width: float, height: float, text: str = "", fill: str = PALE_GREY) -> None:
    axes.add_patch(Rectangle(corner, width, height, facecolor=fill, edgecolor="0.35", lw=0.8))
    label(axes, corner[0] + width / 2, corner[1] + height / 2, text, size=9)


def outline(axes: Axes, corner: Point, width: float, height: float, colour: str, dashes: str = "-") -> None:
    axes.add_patch(Rectangle(corner, width, height, fill=False, edgecolor=colour, lw=2.5, ls=dashes, clip_on=False))


def antenna(axes: Axes, x: float, y: float, size: float, colour: str = "k") -> None:
    """A mast that stands on (x, y)."""
    across, up = [0, 0, -0.35, 0.35, 0], [0, 0.5, 1, 1, 0.5]
    axes.plot([x + size * a for a in across], [y + size * u for u in up], color=colour, lw=1.3)


def unit_circle(axes: Axes, title: str) -> None:
    """The complex plane, with the circle on which phases live."""
    axes.add_patch(plt.Circle((0, 0), 1, fill=False, color="0.75"))
    axes.axhline(0, color="0.88", lw=0.8, zorder=0)
    axes.axvline(0, color="0.88", lw=0.8, zorder=0)
    axes.set(xlim=(-1.35, 1.35), ylim=(-1.35, 1.35), xticks=[-1, 0, 1], yticks=[-1, 0, 1], aspect="equal")
    axes.set(title=title, xlabel="Real part", ylabel="Imaginary part")
