"""Claims about the number of paths, Fig. 3. Each test takes the baselines' variant, as in `results.py`."""

import numpy as np

from claims.rules import NAME, Claim, Finding, above, decibels, scores, twice
from claims.wording import HIGHER, Wording, nmse_lead


def fig3() -> tuple[list[Claim], list[Claim]]:
    """The paper's claims, and our stricter reading of the first."""
    panel = "evidence_fig3"

    def at(v: str, scheme: str, n_paths: int, snr: int) -> np.ndarray:
        return scores(panel, scheme, v, n_paths=n_paths, snr_db=snr)

    def worse(v: str, scheme: str, steps: list[tuple[int, int]]) -> Finding:
        return above(
            {
                (f"for the step from {m} paths to {n}", snr): decibels(at(v, scheme, n, snr), at(v, scheme, m, snr))
                for m, n in steps
                for snr in (0, 10, 20)
            },
            0,
            Wording(f"With one more path, {NAME[scheme]}'s NMSE is {{}}", HIGHER),
        )

    def lead(v: str, scheme: str) -> Finding:
        return above(
            {
                (f"with {n} paths", snr): decibels(at(v, scheme, n, snr), at(v, "esprit", n, snr))
                for n in range(2, 11)
                for snr in (0, 10, 20)
            },
            0,
            nmse_lead("ESPRIT", NAME[scheme]),
        )

    steps = [(n, n + 1) for n in range(2, 10)]

    def overall(v: str) -> Finding:
        pairs = [(s, snr) for s in NAME for snr in (0, 10, 20)]
        spans = {(f"for {NAME[s]}", snr): decibels(at(v, s, 10, snr), at(v, s, 2, snr)) for s, snr in pairs}
        return above(spans, 0, Wording("With ten paths in place of two, the NMSE is {}", HIGHER))

    each_step = "its NMSE rises at every step from 2 paths to 10, at SNRs of 0, 10 and 20 dB"
    everywhere = "its NMSE is lower with 2 to 10 paths, at SNRs of 0, 10 and 20 dB"
    claimed = [
        twice(
            "Every scheme is worse with ten paths than with two",
            "its NMSE is higher at SNRs of 0, 10 and 20 dB",
            panel,
            overall,
        ),
        *(twice(f"ESPRIT beats {NAME[s]} throughout Fig. 3", everywhere, panel, lead, s) for s in ("omp", "acs")),
    ]
    return claimed, [
        Claim(
            "ESPRIT gets worse with each further path",
            each_step,
            worse("", "esprit", steps),
            None,
            "fig3",
        ),
        *(
            twice(f"{NAME[s]} gets worse with each further path", each_step, panel, worse, s, steps)
            for s in ("omp", "acs")
        ),
    ]
