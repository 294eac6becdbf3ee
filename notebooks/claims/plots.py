"""The small plots beside notebook 12's verdicts, all from the tables in `figures/`."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
from drawings.style import BLUE, GREEN, GREY, ORANGE
from matplotlib.axes import Axes

from claims.rules import NAME, Span, table
from mmwave_lib.study.data import published_points
from mmwave_lib.study.schemes import SCHEMES

Curve = Mapping[int, Span]  # by SNR
LOOKS = {"esprit": (BLUE, "o"), "omp": (ORANGE, "s"), "acs": (GREEN, "^"), "perfect": ("k", "")}
LOOKS["nomp"] = SCHEMES["nomp"].colour, SCHEMES["nomp"].marker
VARIANTS = {"fitted": ("--", "fitted"), "": ("-", "our")}


def _panels(count: int, **shared: bool) -> list[Axes]:
    size = (5.2 if count == 1 else 8.6, 2.7)
    return list(plt.subplots(1, count, figsize=size, dpi=85, layout="constrained", squeeze=False, **shared)[1][0])


def _draw(axes: Axes, curve: Curve, scheme: str, label: str, dashes: str = "-") -> None:
    mean, low, high = np.transpose(list(curve.values()))
    colour, marker = LOOKS[scheme]
    axes.plot(list(curve), mean, ls=dashes, color=colour, marker=marker, ms=4, label=label)
    axes.fill_between(list(curve), low, high, color=colour, alpha=0.18, lw=0)
    axes.set(xlabel="SNR (dB)", xticks=list(curve))
    axes.grid(alpha=0.3)


def _stored(panel: str, scheme: str, **where: object) -> Curve:
    rows = table(panel).select(scheme=scheme, variant="", **where).rows
    return {int(row.snr_db): Span(row.mean, row.ci_low, row.ci_high) for row in rows}


def _show(*panels: Axes) -> None:
    for axes in panels:
        axes.legend(fontsize=8.5)
    plt.show()


def accuracy() -> None:
    (axes,) = _panels(1)
    _draw(axes, _stored("fig1a", "esprit"), "esprit", "Our simulation of ESPRIT")
    drawn = published_points("fig1a")["esprit", 4]
    axes.plot(list(drawn), list(drawn.values()), "o", ms=10, mfc="none", mec="k", label="The authors' points")
    axes.set_ylabel("NMSE (dB)")
    _show(axes)


def off_grid() -> None:
    """ESPRIT beside OMP and NOMP, with equal slots and energy."""
    (axes,) = _panels(1)
    for scheme in ("esprit", "omp", "nomp"):
        _draw(axes, _stored("fair_snr", scheme), scheme, SCHEMES[scheme].label)
    axes.set_ylabel("NMSE (dB)")
    _show(axes)


def budgets() -> None:
    sent = {case["scheme"]: case["energy_sent"] for case in table("fig1a").parameters["cases"]}
    slots = [table("fig1a").one(scheme, snr_db=10).pilots for scheme in NAME]
    bars = {"Pilot slots": slots, "Energy of the whole training": [sent[scheme] for scheme in NAME]}
    for axes, (title, widths) in zip(_panels(2, sharey=True), bars.items(), strict=True):
        axes.bar_label(axes.barh(list(NAME.values()), widths, color=[LOOKS[s][0] for s in NAME]), fmt=" {:,.0f}")
        axes.set(xlabel=title, xlim=(0, 1.2 * max(widths)), ylim=(2.6, -0.6))
    plt.show()


def margins(leads: Mapping[tuple[str, str], Curve], claimed: Mapping[str, float]) -> None:
    """ESPRIT's lead over each (baseline, variant), beside the lead that the paper claims."""
    panels = _panels(2, sharey=True)
    for axes, (scheme, margin) in zip(panels, claimed.items(), strict=True):
        for variant, (dashes, word) in VARIANTS.items():
            _draw(axes, leads[scheme, variant], scheme, f"Over {word} {NAME[scheme]}", dashes)
        axes.axhline(margin, color="k", ls=":", label=f"The claim: {margin} dB")
    panels[0].set_ylabel("ESPRIT's lead in NMSE (dB)")
    _show(*panels)


def rate(leads: Mapping[str, Curve]) -> None:
    """The rates with five paths, and ESPRIT's lead over each variant of OMP."""
    rates, gap = _panels(2)
    for scheme, label in ({"perfect": "Perfect knowledge"} | NAME).items():
        _draw(rates, _stored("evidence_fig4", scheme, n_paths=5), scheme, label)
    for variant, (dashes, word) in VARIANTS.items():
        _draw(gap, leads[variant], "omp", f"Over {word} OMP", dashes)
    rates.set_ylabel("Rate (bit/s/Hz)")
    gap.set(ylabel="ESPRIT's lead (bit/s/Hz)", ylim=(0, None))
    _show(rates, gap)


def bit_errors(dividing: Curve, forcing: Curve) -> None:
    """ESPRIT's bit error rate over OMP's, with each detector. The rates themselves nearly coincide."""
    detectors = {"Dividing by the estimated gains": dividing, "Zero-forcing": forcing}
    panels = _panels(2, sharey=True)
    for axes, (title, ratios) in zip(panels, detectors.items(), strict=True):
        _draw(axes, ratios, "esprit", "")
        axes.axhline(1, color="k", lw=0.8)
        axes.text(0.98, 0.92, "Our OMP makes fewer errors", color=ORANGE, ha="right", transform=axes.transAxes)
        axes.text(0.02, 0.04, "ESPRIT makes fewer errors", color=BLUE, transform=axes.transAxes)
        axes.set(title=title, ylim=(0, 1.6))
    panels[0].set_ylabel("ESPRIT's errors / OMP's")
    plt.show()


def operations(counts: Mapping[str, float]) -> None:
    (axes,) = _panels(1)
    axes.figure.set_figwidth(7)
    colours = [next((LOOKS[s][0] for s in NAME if name.startswith(NAME[s])), GREY) for name in counts]
    axes.bar_label(axes.barh(list(counts), list(counts.values()), color=colours, log=True), fmt=" {:,.0f}")
    axes.set(xlabel="Operations", xlim=(1e3, 2e9))
    axes.invert_yaxis()
    plt.show()
