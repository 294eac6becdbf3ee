"""Maximum likelihood on beams, panels and subcarriers: five paths."""

from functools import partial

import numpy as np

from benchmarks.estimators import milliseconds, peak_megabytes
from mmwave_lib import Array, estimate
from mmwave_lib.analysis.bounds import cramer_rao
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.study.contenders import FORMS
from mmwave_lib.study.schemes import SCHEMES
from mmwave_lib.study.trial import Case, run_trial
from tests.helpers import algorithm_1, noisy_block, paths_for, swept, whole_nmse


def soundings() -> None:
    rng = np.random.default_rng(0)
    lines, blocks = swept(rng, Array(64), 32), [noisy_block(rng, 5, 10)[1] for _ in range(10)]
    print("| Sounding | Noise variance | Trials | NMSE | Bound | Time | Literal runs | Memory |\n" + "| --- " * 8 + "|")
    for name, sounding, noise_var, trials in (
        ("Lines of 64, 32 x 32 beams", lines, 0.25, 1000),
        ("Lines of 64, 32 x 32 beams", lines, 0.025, 1000),
        ("8 x 8 panels, 16 x 16 beams, 32 subcarriers", swept(rng, Array(8, 8), 16, 32), 0.25, 300),
        ("The same, 320 subcarriers", swept(rng, Array(8, 8), 16, 320), 0.25, 50),
    ):
        truths = [paths_for(rng, sounding) for _ in range(trials)]
        data = [sounding.response(truth) + complex_normal(rng, sounding.shape, noise_var) for truth in truths]
        search = partial(estimate, sounding=sounding)
        error = np.mean([whole_nmse(sounding, search(each), truth) for each, truth in zip(data, truths, strict=True)])
        bound = np.mean([cramer_rao(truth, noise_var=noise_var, sounding=sounding).nmse for truth in truths])
        work = {"literal": (partial(algorithm_1, n_paths=5), blocks), "ours": (search, data[:50])}
        literal, ours = milliseconds(work).values()
        peak = peak_megabytes(partial(estimate, data[0], sounding=sounding))
        print(
            f"| {name} | {noise_var} | {trials} | {10 * np.log10(error):.1f} dB | {10 * np.log10(bound):.1f} dB "
            f"| {ours:.1f} ms | {ours / literal:.2f} | {peak:.1f} MB |",
            flush=True,
        )


def schemes() -> None:
    rng = np.random.default_rng(0)
    blocks = [noisy_block(rng, 5, 10)[1] for _ in range(10)]
    for scheme in ("scan", "adaptive"):
        for name, n_paths, channel in (("L = 5", 5, "paper"), ("L = 10", 10, "paper"), ("city links", 0, "city")):
            case = Case(scheme, 10, n_paths, options={"counted": True}, channel=channel)
            trial = partial(run_trial, [case], ["nmse_db"], SCHEMES, 0)
            literal, ours = milliseconds(
                {"literal": (partial(algorithm_1, n_paths=5), blocks), "ours": (trial, range(15))}, 2
            ).values()
            print(f"{scheme}, {name}, 10 dB: {ours:.0f} ms a trial, or {ours / literal:.1f} literal runs", flush=True)


def phase_tracking() -> None:
    """The time of a whole trial, over that of one on an ideal link with `track_phase=False`."""
    links = {"Ideal link": {}, "Jitter of 10°": {"jitter_deg": 10}, "Offset of 0.3° a slot": {"offset_deg": 0.3}}
    links["Jitter, walk and offset"] = {"jitter_deg": 2, "walk_deg": 0.5, "offset_deg": 0.3}
    links["Offset of 25° a slot"] = {"offset_deg": 25}
    uncorrected = {scheme: FORMS[scheme]["uncorrected"] for scheme in ("esprit", "omp")}
    options_of = {scheme: {"counted": True} for scheme in ("scan", "adaptive")} | uncorrected
    print("| | " + " | ".join(links) + " |\n" + "| --- " * 6 + "|")
    for scheme, options in options_of.items():
        cases = {"off": Case(scheme, 10, options=options | {"track_phase": False})}
        tracked = options | {"track_phase": True}
        cases |= {name: Case(scheme, 10, options=tracked, **sizes) for name, sizes in links.items()}
        work = {name: (partial(run_trial, [case], ["nmse_db"], SCHEMES, 0), range(20)) for name, case in cases.items()}
        off, *others = milliseconds(work).values()
        print(f"| `{scheme}` | " + " | ".join(f"{each / off:.2f}" for each in others) + " |", flush=True)
