"""Claims about Figs. 1 and 2. A test takes the baselines' variant: "fitted" to the published points, or "" for ours."""

from functools import partial

from claims.rules import (
    NAME,
    NOT_CLAIMED,
    Claim,
    Finding,
    Span,
    above,
    compare,
    decibels,
    near,
    outside,
    scores,
    table,
    tally,
    twice,
)
from claims.wording import HIGHER, LOWER, PERCENT, Wording, nmse_lead
from mmwave_lib.study.data import published_points

SNRS = range(-5, 21, 5)


def _as_drawn(panel: str) -> Finding:
    gaps, from_mean = {}, []
    for (scheme, n_rf), curve in published_points(panel).items():
        for snr, value in curve.items() if scheme == "esprit" else ():
            row = table(panel).one(scheme, n_rf=n_rf, snr_db=snr)
            from_mean.append(abs(row.mean - value))
            gaps[f"with {n_rf} RF chains", int(snr)] = outside(Span(row.mean, row.ci_low, row.ci_high), value)
    worst = max(gaps.values())
    where = f"at most {worst:.2f} dB outside" if worst else "within"
    return tally(
        {point: bool(gap <= 0.7) for point, gap in gaps.items()},
        f"The published points lie {where} our 95% interval, and at most {max(from_mean):.1f} dB from our mean NMSE",
    )


def resolves_under(variant: str, share: float) -> Finding:
    """The close-angle claim by a threshold: that ACS resolves under this share of the pairs, at every SNR."""
    rows = table("evidence_close").select(scheme="acs", variant=variant).rows
    wording = Wording("ACS resolves {} of the pairs", None, "", PERCENT)
    return above({("", int(r.snr_db)): Span(r.mean, r.ci_low, r.ci_high) for r in rows}, share, wording, -1)


def fig1() -> list[Claim]:
    a, b = partial(scores, "published_fig1a"), partial(scores, "evidence_fig1b")

    def lead(v: str, scheme: str, limit: float) -> Finding:
        spans = {("", snr): decibels(a(scheme, v, snr_db=snr), a("esprit", snr_db=snr)) for snr in SNRS}
        return above(spans, limit, nmse_lead("ESPRIT", NAME[scheme]))

    def grows(v: str) -> Finding:
        fall = {s: decibels(a(s, v, snr_db=-5), a(s, v, snr_db=20)) for s in NAME}
        ours = fall.pop("esprit")  # four rows enter, so the two paired intervals are joined by their ends
        return above(
            {
                f"over {NAME[s]}": Span(ours.mean - f.mean, ours.low - f.high, ours.high - f.low)
                for s, f in fall.items()
            },
            0,
            Wording("From an SNR of -5 dB to 20 dB, ESPRIT's lead in NMSE grows by {}"),
        )

    def floor(v: str, scheme: str) -> Finding:
        panels = {"in Fig. 1a": a, "in Fig. 1b": b}
        gains = {name: decibels(at(scheme, v, snr_db=15), at(scheme, v, snr_db=20)) for name, at in panels.items()}
        return above(gains, 2, Wording(f"From an SNR of 15 dB to 20 dB, {NAME[scheme]}'s NMSE falls by {{}}"), -1)

    def many(v: str) -> Finding:
        spans = {("", snr): decibels(b("acs", v, snr_db=snr), a("acs", v, snr_db=snr)) for snr in SNRS}
        return above(spans, 3, Wording("ACS's NMSE is {} with ten paths than with five", HIGHER))

    def around(v: str) -> Finding:
        row = table("evidence_fig1b").one("acs", variant=v, snr_db=20)
        span = Span(row.mean, row.ci_low, row.ci_high)
        return near(span, -5, 2, Wording("ACS's NMSE is {}").tell({"": span}))

    def close(v: str) -> Finding:
        at = partial(scores, "evidence_close")
        spans = {("", snr): compare(at("esprit", snr_db=snr), at("acs", v, snr_db=snr)) for snr in (0, 10, 20)}
        return above(
            spans,
            0,
            Wording(
                "Of 100 pairs, ACS resolves {} than ESPRIT", ("fewer", "more"), "", lambda share: f"{100 * share:.0f}"
            ),
        )

    panel = "published_fig1a"
    return [
        Claim(
            "ESPRIT's NMSE is as drawn in Fig. 1a",
            "no published point lies more than 0.7 dB outside our 95% interval",
            _as_drawn("fig1a"),
            None,
            "fig1a",
        ),
        *(
            twice(f"ESPRIT's NMSE is below {NAME[s]}'s", "it is lower at every SNR of Fig. 1a", panel, lead, s, 0)
            for s in ("acs", "omp")
        ),
        twice(
            "ESPRIT is more than 10 dB better than ACS",
            "it leads by that much at every SNR of Fig. 1a",
            panel,
            lead,
            "acs",
            10,
        ),
        twice(
            "ESPRIT is more than 5 dB better than OMP",
            "it leads by that much at every SNR of Fig. 1a",
            panel,
            lead,
            "omp",
            5,
        ),
        twice("ESPRIT's lead grows with the SNR", "the lead is larger at an SNR of 20 dB than at -5 dB", panel, grows),
        twice(
            "ACS's NMSE reaches a floor",
            "in Figs. 1a and 1b, it falls by under 2 dB from an SNR of 15 dB to 20 dB",
            panel,
            floor,
            "acs",
        ),
        twice(
            "OMP's NMSE reaches a floor",
            "in Figs. 1a and 1b, it falls by under 2 dB from an SNR of 15 dB to 20 dB. "
            "In Fig. 1b our OMP is limited by its maximum of 50 atoms",
            panel,
            floor,
            "omp",
        ),
        twice(
            "ACS does poorly with many paths",
            "at every SNR of Fig. 1, its NMSE is over 3 dB higher with ten paths than with five",
            "evidence_fig1b",
            many,
        ),
        twice(
            "With ten paths at an SNR of 20 dB, ACS's NMSE is around -5 dB",
            "-5 dB lies at most 2 dB outside our 95% interval",
            "evidence_fig1b",
            around,
        ),
        twice(
            "ACS cannot effectively tell close angles apart",
            "at SNRs of 0, 10 and 20 dB, it resolves fewer pairs of paths than ESPRIT. "
            "The two paths are half a beamwidth of the 64 antennas apart",
            "evidence_close",
            close,
        ),
    ]


def fig2() -> list[Claim]:
    panel, drawn = "published_fig2", published_points("fig2")

    def gain(v: str, scheme: str, start: int = 4, snr: int = 10) -> Span:
        return decibels(scores(panel, scheme, v, n_rf=start, snr_db=snr), scores(panel, scheme, v, n_rf=16, snr_db=snr))

    def stated(v: str, scheme: str, value: int) -> Finding:
        falls = f"{NAME[scheme]}'s NMSE falls by"
        if not v:
            span = gain(v, scheme)
            return near(span, value, 0.5, Wording(f"In our simulation {falls} {{}}").tell({"": span}))
        read = drawn[scheme, 4][10] - drawn[scheme, 16][10]
        return near(
            Span(read, read - 0.5, read + 0.5),
            value,
            0.5,
            f"On the published points {falls} {read:.1f} dB "
            f"(interval, as read off the plot: {read - 0.5:.1f} to {read + 0.5:.1f} dB)",
        )

    def grid(v: str) -> Finding:
        fine, coarse = (
            r.variant
            for r in table("evidence_grid").select(snr_db=10).rows
            if r.variant.startswith("fitted") == bool(v)
        )
        loss = decibels(*(scores("evidence_grid", "omp", name, snr_db=10) for name in (coarse, fine)))
        chains = gain(v, "omp", 8)
        return above(
            {"": Span(loss.mean - chains.mean, loss.low - chains.high, loss.high - chains.low)},
            0,
            Wording("Halving OMP's grid raises its NMSE by {} than halving its RF chains does", ("more", "less")),
        )

    ours = above(
        {("", snr): gain("", "esprit", snr=snr) for snr in SNRS},
        10,
        Wording("ESPRIT's NMSE is {} with 16 RF chains than with 4", LOWER),
    )
    return [
        Claim(
            "ESPRIT's NMSE is as drawn in Fig. 2",
            "no published point lies more than 0.7 dB outside our 95% interval",
            _as_drawn("fig2"),
            None,
            "fig2",
        ),
        Claim(
            "More RF chains improve ESPRIT considerably",
            "from 4 chains to 16, its NMSE falls by over 10 dB at every SNR",
            ours,
            None,
            "fig2",
        ),
        *(
            twice(
                f"At an SNR of 10 dB, 16 RF chains in place of 4 lower {NAME[s]}'s NMSE by {value} dB",
                f"{value} dB lies at most 0.5 dB outside the measured interval",
                panel,
                stated,
                s,
                value,
            )
            for s, value in (("esprit", 22), ("acs", 15), ("omp", 5))
        ),
        twice(
            "More RF chains improve the baselines only slightly",
            "from 4 chains to 16, their NMSE falls by under 10 dB, at an SNR of 10 dB",
            panel,
            lambda v: above(
                {f"for {NAME[s]}": gain(v, s) for s in ("omp", "acs")},
                10,
                Wording("From 4 RF chains to 16, the NMSE falls by {}"),
                -1,
            ),
        ),
        twice(
            "OMP gains almost nothing once there are many RF chains",
            "from 8 chains to 16, its NMSE falls by under 1 dB, at an SNR of 10 dB",
            panel,
            lambda v: above(
                {"": gain(v, "omp", 8)}, 1, Wording("OMP's NMSE is {} with 16 RF chains than with 8", LOWER), -1
            ),
        ),
        twice(
            "OMP's accuracy depends on its grid, and not on the RF chains",
            "halving the grid raises the NMSE more than going from 16 chains to 8 does, at an SNR of 10 dB",
            "evidence_grid",
            grid,
        ),
    ]


def level_terms() -> list[Claim]:
    """Our own comparisons, at equal slots and energy. The paper makes no such claim."""
    names = NAME | {"nomp": "NOMP", "spread": "Spread training"}

    def lead(winner: str, loser: str) -> Finding:
        return above(
            {("", snr): decibels(*(scores("fair_snr", s, snr_db=snr) for s in (loser, winner))) for snr in SNRS},
            0,
            nmse_lead(names[winner], names[loser]),
        )

    return [
        Claim(
            text,
            "its NMSE is lower at every SNR from -5 to 20 dB",
            Finding(NOT_CLAIMED, "The paper has no such figure.", {}),
            lead(*pair),
            "fair_snr",
        )
        for text, pair in (
            ("At equal slots and energy, ESPRIT beats ACS", ("esprit", "acs")),
            ("At equal slots and energy, ESPRIT beats OMP", ("esprit", "omp")),
            ("At equal slots and energy, ESPRIT beats NOMP", ("esprit", "nomp")),
            ("At equal slots and energy, spread training with maximum likelihood beats ESPRIT", ("spread", "esprit")),
        )
    ]
