"""Every number in the README's prose and tables, against the stored table that it comes from."""

import csv
import re

import pytest

from mmwave_lib.model.link import Hardware
from mmwave_lib.study.contenders import best_forms
from mmwave_lib.study.data import published_points
from mmwave_lib.study.results import IMPAIRMENTS, load_results
from tests.helpers import ROOT

README = (ROOT / "README.md").read_text(encoding="utf-8")
# Names, dates and the numbers of equations and notebooks. They are not results.
LABELS = r"\b(?:199[56]|201[67]|2D|HDF5|Python 3\.\d+|[Ee]q\. \(\d+\)|[Nn]otebook \d\da?)|\[\d\d[a-z]? (?=[A-Z])"
ROWS = {
    "esprit": "the paper's scheme",
    "omp": "| OMP",
    "nomp": "with OMP's pilots",
    "spread": "on scattered antennas",
    "scan": "with random beams",
    "adaptive": "the paths found so far",
}


def table(panel):
    return load_results(panel, ROOT / "figures")


def lead(results, winner, loser):
    return results.one(loser).mean - results.one(winner).mean


def findings():
    """The phrases of the first screen."""
    from claims.costs import operation_counts

    hardware, fig1a, equal = Hardware(), table("fig1a"), table("fair_snr").select(snr_db=10)
    rows, published = fig1a.select(scheme="esprit").rows, published_points("fig1a")["esprit", 4]
    gap = max(abs(row.mean - published[row.snr_db]) for row in rows)
    half_width = max((row.ci_high - row.ci_low) / 2 for row in rows)
    sent = {case["scheme"]: case["energy_sent"] for case in fig1a.parameters["cases"]}
    per_slot = {scheme: sent[scheme] / fig1a.one(scheme, snr_db=10).pilots for scheme in ("esprit", "omp")}
    words = {4: "four"}
    with (ROOT / "benchmarks/receivers.csv").open() as file:
        times = {row["scheme"]: row["times_esprit"] for row in csv.DictReader(file)}
    counts = operation_counts()
    assert counts["OMP, ours"] > 10 * counts["ESPRIT, ours"]
    multiple = counts["ESPRIT, ours"] / counts["ESPRIT, by the paper's formula"]
    lines = len((ROOT / "mmwave_lib/reference.py").read_text(encoding="utf-8").splitlines())
    return [
        f"with {hardware.n_bs} antennas",
        f"only {words[hardware.n_rf_bs]} combinations",
        f"within {gap:.1f} dB of the authors' points ({fig1a.parameters['interval']['level']:.0%} interval",
        f"±{half_width:.1f} dB",
        f"beats ESPRIT by {lead(equal, 'nomp', 'esprit'):.0f} dB",
        f"on the same budget at {equal.rows[0].snr_db:g} dB SNR",
        f"takes {times['nomp']} times as long",
        f"has {words[per_slot['esprit'] / per_slot['omp']]} times the energy",
        f"takes {multiple:.0f} times the multiplications",
        f"in about {round(lines, -1)} lines",
    ]


def comparison():
    """The phrases of the section on our own schemes."""
    ideal = best_forms(table("hardware_links").select(**dict.fromkeys(IMPAIRMENTS, 0)))
    every_form = table("hardware_realistic")
    nmse, rate = (best_forms(every_form.select(metric=metric)) for metric in ("nmse_end_db", "ase_end"))
    noisy = best_forms(table("hardware_rate").select(snr_db=-20))
    diffuse = best_forms(table("hardware_diffuse_realistic"))
    own_pilots = every_form.one("esprit", metric="nmse_end_db", variant="phases corrected")
    ((n_paths, snr_db),) = {(row.n_paths, row.snr_db) for row in ideal.rows + nmse.rows}

    def share(rates, scheme):
        return rates.one(scheme).mean / rates.one("perfect").mean

    return [
        f"for {n_paths} paths at an SNR of {snr_db:g} dB",
        f"{max(row.pilots for row in ideal.rows + nmse.rows)} pilot slots",
        *(
            f"{name} | {ideal.one(s).mean:.1f} dB | {nmse.one(s).mean:.1f} dB | {share(rate, s):.1%} |"
            for s, name in ROWS.items()
        ),
        f"reaches only {own_pilots.mean:.1f} dB",
        f"the best baseline, by {lead(nmse, 'adaptive', 'nomp'):.0f} dB",
        f"and ESPRIT by {lead(nmse, 'adaptive', 'esprit'):.0f} dB",
        f"At an SNR of {noisy.rows[0].snr_db:g} dB, adaptive beam training keeps {share(noisy, 'adaptive'):.0%}",
        f"NOMP {share(noisy, 'nomp'):.0%}, OMP {share(noisy, 'omp'):.0%} and ESPRIT {share(noisy, 'esprit'):.0%}",
        f"add {diffuse.rows[0].diffuse_power:.0%} to the power",
        f"{lead(diffuse, 'adaptive', 'nomp'):.1f} dB over NOMP",
        f"{lead(diffuse, 'adaptive', 'esprit'):.1f} dB over ESPRIT",
    ]


@pytest.fixture(scope="module")
def phrases():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "notebooks")
        return findings() + comparison()


def faults(page, phrases):
    """The phrases that the page lacks, and the numbers that no phrase accounts for. Code has its own test."""
    prose = " ".join(re.sub(r"```.*?```|<img [^>]*>|(?<=\])\([^)]*\)", "", page, flags=re.DOTALL).split())
    missing = [phrase for phrase in phrases if phrase not in prose]
    for phrase in phrases:
        prose = prose.replace(phrase, "")
    return missing + re.findall(r"\S*\d\S*", re.sub(LABELS, "", prose))


def test_every_number_is_that_of_a_stored_table(phrases):
    assert faults(README, phrases) == []


def test_that_check_notices_a_wrong_number_and_a_new_one(phrases):
    assert faults(README.replace("-25.4 dB", "-25.5 dB"), phrases)
    assert faults(README + "It is 3 dB better.", phrases) == ["3"]
