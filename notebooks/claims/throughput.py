"""Claims about rate and bit errors, Figs. 4 and 5. Each test takes the baselines' variant, as in `results.py`."""

from functools import partial

import numpy as np

from claims.rules import NAME, Claim, Finding, Span, above, compare, decibels, scores, table, twice
from claims.wording import HIGHER, HUNDREDTHS, PERCENT, Wording, per_million

WIDE = range(-10, 21, 5)


def _errors(batches: np.ndarray) -> str:
    return per_million(batches.mean())


def fig4() -> list[Claim]:
    panel = "evidence_fig4"

    def at(v: str, scheme: str, n_paths: int, snr: int) -> np.ndarray:
        return scores(panel, scheme, v, n_paths=n_paths, snr_db=snr)

    def lead(v: str, scheme: str) -> Finding:
        return above(
            {("", snr): compare(at(v, "esprit", 5, snr), at(v, scheme, 5, snr)) for snr in WIDE},
            0,
            Wording(f"ESPRIT's rate is {{}} than {NAME[scheme]}'s", HIGHER, " bit/s/Hz", HUNDREDTHS),
        )

    def share(v: str, scheme: str, n_paths: int, snrs: range, limit: float, sign: int) -> Finding:
        spans = {
            ("", snr): compare(at(v, scheme, n_paths, snr), at(v, "perfect", n_paths, snr), lambda a, b: a / b)
            for snr in snrs
        }
        sentence = f"{NAME[scheme]} reaches {{}} of the rate that perfect knowledge of the channel gives"
        return above(spans, limit, Wording(sentence, None, "", PERCENT), sign)

    def shrinks(v: str) -> Finding:
        leads = {f"with {n} paths": [at(v, "esprit", n, s) - at(v, "omp", n, s) for s in (-5, 20)] for n in (5, 10)}
        changes = [f"from {low.mean():.2f} to {high.mean():.2f} bit/s/Hz {name}" for name, (low, high) in leads.items()]
        measured = f"As the SNR rises from -5 dB to 20 dB, ESPRIT's lead goes {', and '.join(changes)}"
        return above({name: compare(*pair) for name, pair in leads.items()}, 0, measured)

    nears = share("", "esprit", 5, range(0, 21, 5), 0.9, 1)
    return [
        *(
            twice(
                f"With five paths, ESPRIT's rate is above {NAME[s]}'s",
                "it is higher at every SNR from -10 to 20 dB",
                panel,
                lead,
                s,
            )
            for s in ("omp", "acs")
        ),
        Claim(
            "Above an SNR of -5 dB, ESPRIT nears the rate that perfect knowledge of the channel gives",
            "with five paths, it reaches over 90% of that rate",
            nears,
            None,
            "fig4a",
        ),
        twice(
            "With ten paths, ACS's rate is poor",
            "it is under 75% of the rate with perfect knowledge, at every SNR",
            panel,
            share,
            "acs",
            10,
            WIDE,
            0.75,
            -1,
        ),
        twice(
            "ESPRIT's lead in rate over OMP shrinks as the SNR grows",
            "it is smaller at an SNR of 20 dB than at -5 dB, with five paths and with ten",
            panel,
            shrinks,
        ),
    ]


def fig5() -> list[Claim]:
    panel, zero_forcing = "evidence_fig5", "evidence_zero_forcing"

    def at(v: str, scheme: str, n_paths: int, snr: int, where: str = panel) -> np.ndarray:
        return scores(where, scheme, v, n_paths=n_paths, snr_db=snr)

    def fewer(v: str, scheme: str, where: str, snrs: range) -> Finding:
        spans = {
            (f"with {n} paths", snr): compare(at(v, scheme, n, snr, where), at(v, "esprit", n, snr, where))
            for n in (5, 10)
            for snr in snrs
        }
        five, ten = ([_errors(at(v, s, n, 0, where)) for s in ("esprit", scheme)] for n in (5, 10))
        measured = (
            f"Of a million bits at an SNR of 0 dB, ESPRIT gets {five[0]} wrong and {NAME[scheme]} {five[1]} with 5 "
            f"paths. With 10 paths they get {ten[0]} and {ten[1]} wrong"
        )
        return above(spans, 0, measured)

    def floor(v: str) -> Finding:
        rates = {f"with {n} paths": (at(v, "omp", n, 10), at(v, "omp", n, 20)) for n in (5, 10)}
        changes = [f"from {_errors(at_10)} to {_errors(at_20)} {name}" for name, (at_10, at_20) in rates.items()]
        measured = f"As the SNR rises from 10 dB to 20 dB, OMP's errors in a million bits go {', and '.join(changes)}"
        return above({name: compare(at_20, at_10 / 10) for name, (at_10, at_20) in rates.items()}, 0, measured)

    def broken(v: str) -> Finding:
        rows = [table(panel).one("acs", variant=v, n_paths=10, snr_db=snr) for snr in WIDE]
        spans = {("", int(r.snr_db)): Span(r.mean, r.ci_low, r.ci_high) for r in rows}
        return above(spans, 0.1, Wording("Depending on the SNR, ACS gets {} of the bits wrong", None, "", PERCENT))

    def worse_nmse(v: str) -> Finding:
        three = partial(scores, "evidence_fig3")
        pairs = [(s, snr) for s in ("esprit", "omp") for snr in (0, 10, 20)]
        return above(
            {
                (f"for {NAME[s]}", snr): decibels(*(three(s, v, n_paths=n, snr_db=snr) for n in (10, 5)))
                for s, snr in pairs
            },
            0,
            Wording("With ten paths in place of five, the NMSE is {}", HIGHER),
        )

    def better(v: str) -> Finding:
        spans = {
            (f"for {NAME[s]}", snr): compare(at(v, s, 5, snr), at(v, s, 10, snr))
            for s in ("esprit", "omp")
            for snr in (0, 5, 10)
        }
        changes = [
            f"from {_errors(at(v, s, 5, 5))} to {_errors(at(v, s, 10, 5))} for {NAME[s]}" for s in ("esprit", "omp")
        ]
        measured = "At an SNR of 5 dB, going from five paths to ten changes the errors per million bits "
        return above(spans, 0, measured + ", and ".join(changes))

    dividing = "it has fewer at every SNR from -10 to 20 dB, when the detector divides by the estimated gains"
    return [
        twice("ESPRIT has fewer bit errors than ACS", dividing, panel, fewer, "acs", panel, WIDE),
        twice("ESPRIT has fewer bit errors than OMP", dividing, panel, fewer, "omp", panel, WIDE),
        twice(
            "ESPRIT has fewer bit errors than OMP, with a zero-forcing detector",
            "it has fewer at SNRs of -10, 0 and 10 dB, when the detector is given the true channel between the beams",
            zero_forcing,
            fewer,
            "omp",
            zero_forcing,
            range(-10, 11, 10),
        ),
        twice(
            "OMP's bit errors reach a floor above an SNR of 10 dB",
            "from an SNR of 10 dB to 20 dB, they fall by less than a factor of ten",
            panel,
            floor,
        ),
        twice(
            "With ten paths, ACS does not work",
            "over one bit in ten is wrong at every SNR. We give ACS 1,000 slots, the fewest that it can take with "
            "ten paths, although the paper states 375",
            panel,
            broken,
        ),
        twice(
            "Ten paths give ESPRIT and OMP a worse NMSE than five",
            "it is higher at each SNR of Fig. 3",
            "evidence_fig3",
            worse_nmse,
        ),
        twice(
            "Ten paths give ESPRIT and OMP fewer bit errors than five",
            "they have fewer at SNRs of 0, 5 and 10 dB. Beyond that, errors are too rare to count",
            panel,
            better,
        ),
    ]
