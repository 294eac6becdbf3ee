"""Each fault of measured data, through the command: the correction, the warning without it, and its advice."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest

from mmwave_lib import Array, Paths, Sounding, estimate
from mmwave_lib.commands import batch
from mmwave_lib.model.channel import complex_normal
from tests.helpers import ROOT, noisy_block, resolved_paths

DATA, BAND = ROOT / "tests/data/measured", "--subcarriers 1 --subcarrier-spacing 312.5e3"
HERTZ = 312.5e3 * np.arange(64)


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("uncalibrated.npz", "--axes 2 --reference reference"),
        ("tone_list.npz", "--subcarrier-numbers tones"),
        ("junk_tones.npy", "--skip-subcarriers 0-5,32,59-63"),
        ("missing_elements.npy", ""),
        ("row_spacing.npy", "--bs 8x4 --spacing 0.5x0.7"),
        ("diffuse.npy", "--bs 8x4 --diffuse"),
    ],
)
def test_the_correction_gives_the_two_paths(found, name, flags):
    entries, err = found(DATA / name, f"{BAND} {flags}")
    assert "warning" not in err and ("note: left out BS antennas 2,5" in err) == name.startswith("missing")
    for first, second in entries:
        assert [first["aoa_deg"], second["aoa_deg"]] == pytest.approx([20, -35], abs=0.3)
        assert second["delay_ns"] - first["delay_ns"] == pytest.approx(190, abs=1.5)
        assert first.get("aoa_elevation_deg", -20) == pytest.approx(-20, abs=0.3)


@pytest.mark.parametrize(
    ("name", "flags", "advice"),
    [
        ("uncalibrated.npz", f"{BAND} --var csi --axes 2", "in 5 of 5 matrices.*--reference"),
        ("tone_list.npz", BAND, "--subcarrier-numbers"),
        ("taps.npy", BAND, "impulse response.*recipes"),
        ("taps.npy", "", "impulse response.*recipes"),
        ("flattened.npy", "--paths 12", "flattened.*recipes"),
        ("power_sweep.npz", "--var power --combiner beams", "without their phase"),
    ],
)
def test_without_it_the_one_warning_names_it(found, name, flags, advice):
    first, *others = re.findall("warning: .*", found(DATA / name, flags)[1])
    assert re.search(advice, first) and not re.search("--imag|--method|--bs|--ms|fftshift", "".join([first, *others]))


def two_paths(rng, sounding, noise_var=1e-3):
    return sounding.response(resolved_paths(rng, sounding, 2)) + complex_normal(rng, sounding.shape, noise_var)


@pytest.mark.parametrize(
    ("name", "flags", "hint"),
    [
        ("gain_step.npy", BAND, "--equal-power"),
        ("junk_tones.npy", BAND, "--skip-subcarriers 0-5,32,59-63"),
        ("junk_tones.npy", f"{BAND} --skip-subcarriers 0-3", "--skip-subcarriers 0-5,32,59-63"),
        ("diffuse.npy", f"{BAND} --bs 8x4", "--diffuse"),
        ("snapshots.npy", "", "--axes 0 --snapshots 1"),
    ],
)
def test_the_flags_of_a_hint_bring_out_the_two_paths(found, name, flags, hint):
    (before,), err = found(DATA / name, flags)
    assert re.search(f"(try|give) {hint}( |$)", err, re.MULTILINE)
    (after,), _ = found(DATA / name, f"{flags} {hint}")
    assert [path["aoa_deg"] for path in after[:2]] == pytest.approx([20, -35], abs=1)
    assert len(before) != 2 or after[0]["aoa_std_deg"] < before[0]["aoa_std_deg"] / 10
    assert all(np.hypot(*path["gain"]) < 0.05 for path in after[2:])


@pytest.mark.parametrize("kind", ["square panel", "oblong panel", "phase step"])
def test_the_flags_of_a_hint_at_a_layout_do_too(found, rng, kind):
    if kind == "phase step":
        data, flags = two_paths(rng, Sounding(Array(8), frequencies=HERTZ))[:, 0] * np.repeat([1, 1j], 32), BAND
    else:
        data, flags = two_paths(rng, Sounding(Array(4, 4 if "square" in kind else 3), Array(8))), "--method ml"
    np.save("h.npy", data)
    (before,), err = found("h.npy", flags)
    assert "fftshift" not in err and err.count("--bs 4x4") <= 1
    (after,), err = found("h.npy", flags + re.search(r"try( --\S+ [\dx-]+)", err)[1])
    assert len(after) == 2 < len(before) and "warning" not in err


@pytest.mark.parametrize(("axis", "panel", "advice"), [(0, "4x8", "the first half"), (1, "8x4", "every second")])
def test_two_polarisations_read_as_a_larger_panel(found, rng, axis, panel, advice):
    sounding = Sounding(Array(4, 4), frequencies=HERTZ[:32])
    rays = resolved_paths(rng, sounding, 3)
    singles = [
        Paths(a, 0, 1, aoa_elevation=e, delays=t) for a, e, t in np.c_[rays.aoa, rays.aoa_elevation, rays.delays]
    ]
    both = np.tensordot(complex_normal(rng, (2, 3)), [sounding.response(single)[:, 0] for single in singles], 1)
    np.save("h.npy", np.stack(both, axis).reshape(32, 32) + complex_normal(rng, (32, 32), 1e-3))
    assert re.search(f"two polarisations.*keep {advice}", found("h.npy", f"{BAND} --bs {panel}")[1])


def test_taps_are_told_from_junk_even_where_one_path_is_found(found, rng):
    response = Sounding(Array(8), frequencies=HERTZ - 1e7).response(
        Paths([0.2, -0.7], [0, 0], [1, 0.5], delays=[24e-9, 227e-9])
    )
    np.save("h.npy", np.fft.ifft(np.fft.ifftshift(response[:, 0] + complex_normal(rng, (8, 64), 4e-4), axes=1)))
    err = found("h.npy", BAND)[1]
    assert "impulse response" in err and "--skip" not in err


def test_the_command_says_what_the_library_says(found, rng):
    np.save("panel.npy", two_paths(rng, Sounding(Array(4, 3), Array(8))))
    for file in ("panel.npy", DATA / "snapshots.npy", DATA / "gain_step.npy"):
        lines, messages = re.findall("warning: (.*)", found(file)[1]), estimate(np.load(file)).warnings
        assert messages and [line.split(". With this command")[0] for line in lines] == [*map(batch.in_flags, messages)]


def test_standard_errors_follow_the_old_columns_in_every_format(command, rng):
    block = noisy_block(rng, 2, 20, (12, 8))[1]
    np.save("h.npy", [block, 0 * block])
    for suffix in ("csv", "npz", "json"):
        _, out, _ = command("estimate", "h.npy", "--axes", "1,2", "--out", f"o.{suffix}", "--plot", "p.svg")
    expected, new = estimate(block), ["aoa_std_deg", "aod_std_deg", "gain_std"]
    stds = [*np.degrees([expected.aoa_std[0], expected.aod_std[0]]), expected.gain_std[0]]
    head, first, _, skipped = csv.reader(Path("o.csv").read_text().splitlines())
    assert head[8:] == ["residual_db", "skipped", *new] and len(skipped) == len(head)
    path, arrays = json.loads(Path("o.json").read_text())["estimates"][0]["paths"][0], np.load("o.npz")
    for values in (map(float, first[-3:]), (path[key] for key in new), (arrays[key][0, 0] for key in new)):
        assert list(values) == pytest.approx(stds)
    assert f" {stds[0]:.3f} " in out and f"±{stds[0]:.2g}°" in Path("p.svg").read_text(encoding="utf-8")


def test_an_infinite_error_is_null_in_json(found):
    np.save("h.npy", np.ones((8, 8)))
    assert None in [path["aoa_std_deg"] for path in found("h.npy", "--paths 3 --method ml")[0][0]]


def test_a_stack_of_snapshots_with_gaps(command, rng):
    data = np.stack([np.load(DATA / "snapshots.npy")] * 2, axis=1)
    data[3, 0], data[:, 1, 7] = np.nan, np.nan
    np.save("h.npy", data)
    words = "estimate h.npy --axes 0 --snapshots 2 --out o.npz --plot p.png"
    status, _, err = command(*words.split())
    stored = np.load("o.npz")
    assert status == 0 and "200 snapshots" in err and np.abs(stored["aoa_deg"] - [20, -35]).max() < 1.5
    assert stored["snapshot_gains"].shape == (2, 200, 2) and np.isnan(stored["snapshot_gains"][:, 7, 0]).tolist() == [
        0,
        1,
    ]


def test_named_parts_may_still_be_given_as_an_axis(found):
    np.savetxt("h.csv", np.exp(0.5j * np.pi * np.arange(8))[:, None].view(float), delimiter=",", header="re,im")
    assert found("h.csv", "--imag-axis 1")[0][0][0]["aoa_deg"] == pytest.approx(30)


def test_a_dead_antenna_may_be_zero_on_a_null_subcarrier(found):
    np.save("h.npy", np.where(np.arange(64) == 32, 0, np.load(DATA / "missing_elements.npy")))
    assert [path["aoa_deg"] for path in found("h.npy", BAND)[0][0]] == pytest.approx([20, -35], abs=0.1)


def test_each_end_has_its_own_spacing(found):
    np.save("h.npy", Sounding(Array(8), Array(6, spacing=0.3)).response(Paths(0.2, 0.9, 1)))
    ((path,),), err = found("h.npy", "--ms-spacing 0.3")
    assert np.radians([path["aoa_deg"], path["aod_deg"]]) == pytest.approx([0.2, 0.9]) and "at the MS 0.3" in err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (f"{BAND} --reference short", "--reference has shape (8, 32)"),
        (f"{BAND} --reference dead", "dead on BS antenna 1"),
        (f"{BAND} --subcarrier-numbers short", "one for each of 64"),
        (f"{BAND} --subcarrier-numbers halves", "whole numbers"),
        (f"{BAND} --skip-subcarriers 60-64", "from 0 to 63"),
        (f"{BAND} --skip-subcarriers 5-2", "rising range"),
        (f"{BAND} --snapshots 1", "given twice"),
        ("--skip-subcarriers 3", "need --subcarriers"),
        ("--spacing 0.5x", "0.5x0.7"),
        ("--diffuse --method esprit", "no --diffuse"),
        ("--equal-power --combiner dead", "cannot go with"),
    ],
)
def test_a_mistake_gets_one_message(command, flags, message):
    ones = np.ones((8, 64))
    np.savez("h.npz", H=ones, short=ones[:, :32], dead=ones * (np.arange(8) != 1)[:, None], halves=np.arange(64) / 2)
    status, out, err = command("estimate", "h.npz", "--var", "H", *flags.split())
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err


@pytest.mark.parametrize(("error", "status", "message"), [(KeyboardInterrupt, 130, "stopped"), (MemoryError, 1, "MB")])
def test_a_run_that_is_stopped_keeps_what_it_finished(command, rng, monkeypatch, error, status, message):
    np.save("h.npy", [noisy_block(rng, 1, 20, (8, 8))[1] for _ in range(5)])
    calls = []

    def fail_third(*arguments, **options):
        calls.append(None)
        if len(calls) == 3:
            raise error
        return estimate(*arguments, **options)

    monkeypatch.setattr(batch, "estimate", fail_third)
    code, out, err = command("estimate", "h.npy", "--axes", "1,2", "--out", "o.v2.npz")
    assert (code, out) == (status, "") and "saved 2 of 5 matrices in o.v2.partial.npz" in err and message in err
    assert np.load("o.v2.partial.npz")["skipped"].tolist() == [0, 0, 1, 1, 1] and not Path("o.v2.npz").exists()


def test_a_long_estimate_shows_its_progress_after_the_account(command, rng, monkeypatch):
    np.save("h.npy", noisy_block(rng, 5, 20)[1])
    monkeypatch.setattr(
        batch, "tqdm", lambda tqdm=batch.tqdm, **options: tqdm(**options | {"delay": 0, "mininterval": 0})
    )
    err = command("estimate", "h.npy")[2]
    assert err.index("read: ") < err.index("0 paths so far") < err.index("4 paths so far")
