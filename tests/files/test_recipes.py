"""The code blocks of docs/recipes.md, run on files whose paths are known, and notebook 18's parameters."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from papermill.cli import _resolve_type
from papermill.iorw import load_notebook_node
from papermill.parameterize import parameterize_notebook
from scipy.io import savemat

from mmwave_lib import Array, Paths, Sounding
from mmwave_lib.model.channel import complex_normal
from mmwave_lib.study.montecarlo import Run
from tests.helpers import ROOT

IMPORTS, *PARTS = (ROOT / "docs/recipes.md").read_text(encoding="utf-8").split("\n## ")
SECTIONS = dict(part.split("\n", 1) for part in PARTS)
TRUTH = Paths(np.radians([20, -35]), np.radians([10, -50]), [1, 0.5j], delays=[40e-9, 240e-9])
TWO_PATHS = {"aoa_deg": [20, -35], "aod_deg": [10, -50], "delay_ns": [40, 240]}
NUMBERS = np.arange(-32, 32)
USED = (NUMBERS != 0) & (np.abs(NUMBERS) <= 26)
INTEL = np.r_[-28:-1:2, -1, 1:28:2, 28]


def noisy(rng, data):
    return data + complex_normal(rng, data.shape, 1e-3 * np.mean(np.abs(data) ** 2))


def channel(n_bs, n_ms=1, numbers=NUMBERS):
    return Sounding(Array(n_bs), Array(n_ms), frequencies=312.5e3 * numbers).response(TRUTH)


def radio_packets(rng, late):
    """Data and reference, packets x subcarriers x antennas, from radios that each have their own phase."""
    radios = np.exp(2j * np.pi * rng.random(4))
    timing = np.exp(-2j * np.pi * 312.5e3 * np.outer(late, NUMBERS))[:, :, None]
    return noisy(rng, timing * radios * channel(4)[:, 0].T), noisy(rng, np.ones((9, 64, 1)) * radios)


def sionna(rng):
    link = noisy(rng, np.load(ROOT / "tests/data/tools/sionna_link.npy"))
    np.save("cfr.npy", link)
    np.save("cdl.npy", link[None])


def deepmimo(rng):
    np.save("channels.npy", noisy(rng, np.load(ROOT / "tests/data/tools/deepmimo_link.npy")))


def matlab(rng):
    H = noisy(rng, TRUTH.channel(8, 6))
    savemat("lab.mat", {"data": {"H": H}, "H_real": H.real, "H_imag": H.imag, "H": np.dstack([H, H])})


def wifi(rng):
    savemat("csi.mat", {"csi": np.where(USED, noisy(rng, channel(4, 2)), np.nan).transpose(2, 0, 1)[None]})


def calibrated_wifi(rng):
    csi, reference = radio_packets(rng, [0])
    csi *= [1, 2, 0.5, 1]
    savemat("wifi.mat", {"csi": np.where(USED[:, None], csi, 50), "reference": reference})
    savemat("used.mat", {"csi": csi[:, USED], "reference": reference[:, USED], "numbers": NUMBERS[USED]})


def pooling(rng):
    csi, reference = radio_packets(rng, [0, 70e-9, 150e-9])
    np.savez("packets.npz", csi=csi[:, USED], reference=reference[:, USED], numbers=NUMBERS[USED])


def vendors(rng, numbers=INTEL):
    """What the block that needs csiread leaves behind."""
    csi = np.zeros((1, 30, 3, 3), complex)
    csi[0, :, :, 0] = noisy(rng, channel(3, 1, numbers))[:, 0].T
    return {"csi": csi, "numbers": numbers}


def taps(rng):
    waves = np.exp(2j * np.pi * np.outer(NUMBERS, np.arange(64)) / 64) / 64
    np.save("taps.npy", noisy(rng, channel(8)[:, 0] @ waves))


def flattened(rng):
    np.save("flat.npy", noisy(rng, np.stack([channel(8).ravel()] * 2)))


def beamspace(rng):
    np.save("beamspace.npy", np.fft.fft2(noisy(rng, TRUTH.channel(16, 8)), norm="ortho"))


def frames(rng):
    W, F = np.exp(2j * np.pi * rng.random((2, 12, 60)))
    np.savez("frames.npz", y=noisy(rng, np.diag(W.conj().T @ TRUTH.channel(12, 12) @ F)), W=W, F=F)


def sweep(rng):
    W, F = np.exp(2j * np.pi * rng.random((2, 12, 8)))
    np.savez("sweep.npz", Y=noisy(rng, W.conj().T @ TRUTH.channel(12, 12) @ F), W=W, F=F)


def polarisations(rng):
    both = [Sounding(Array(4, 2), Array(4)).response(paths) for paths in (TRUTH, replace(TRUTH, gains=[0.8j, 0.3]))]
    np.save("both.npy", noisy(rng, np.vstack(both)))


def path_list(rng):
    Path("rays.csv").write_text("aoa_deg,aod_deg,delay_ns,power_db,phase_deg\n20,10,40,0,0\n-35,-50,240,-6,90\n")


def snapshots(rng):
    steering = np.exp(1j * np.pi * np.outer(np.arange(8), np.sin(TRUTH.aoa)))
    samples = steering * TRUTH.gains @ complex_normal(rng, (2, 200)) + complex_normal(rng, (8, 200), 0.1)
    np.save("samples.npy", samples)
    np.save("covariance.npy", samples @ samples.conj().T / 200)


MAKERS = {
    "Sionna": sionna,
    "DeepMIMO": deepmimo,
    "MATLAB and Octave": matlab,
    "Wi-Fi CSI": wifi,
    "Calibrated Wi-Fi": calibrated_wifi,
    "Pooling packets": pooling,
    "Vendors' CSI formats": vendors,
    "Impulse-response taps": taps,
    "Flattened rows": flattened,
    "A beam sweep": sweep,
    "A new pair of beams for each measurement": frames,
    "Beamspace": beamspace,
    "Two polarisations": polarisations,
    "A list of paths": path_list,
    "Snapshots and covariances": snapshots,
}


def follow(title, rng, found):
    """The paths of the first matrix, and standard error, for each command of a section."""
    names, results = MAKERS[title](rng) or {}, []
    for language, code in re.findall(r"```(\w+)\n(.*?)```", IMPORTS + SECTIONS[title], re.DOTALL):
        if language == "sh":
            for line in code.replace("\\\n", "").splitlines():
                file, flags = line.split("#")[0].removeprefix("mmwave-esprit estimate ").split(" ", 1)
                stack, err = found(file, flags)
                results.append((stack[0], err))
        elif "import csiread" not in code:
            exec(code, names)
    assert results
    return results


@pytest.mark.parametrize("title", [title for title in SECTIONS if title not in ("Sionna", "DeepMIMO")])
def test_a_recipe_finds_the_paths(title, rng, found):
    for paths, err in follow(title, rng, found):
        if "--equal-power" in SECTIONS[title]:  # which can leave faint false paths, as the page says
            paths = [path for path in paths if np.hypot(*path["gain"]) > 0.03 * np.hypot(*paths[0]["gain"])]
        assert len(paths) == 2 and "warning" not in err
        for key in TWO_PATHS.keys() & paths[0].keys():
            assert [path[key] for path in paths] == pytest.approx(TWO_PATHS[key], abs=1)


@pytest.mark.parametrize(("title", "delay"), [("Sionna", 0), ("DeepMIMO", 304.469)])
def test_a_tools_recipe_finds_its_line_of_sight(title, delay, rng, found):
    ray = {"aoa_deg": 11.631, "aod_deg": -11.631, "aoa_elevation_deg": -16.222, "delay_ns": delay}
    for paths, _ in follow(title, rng, found):
        assert {key: paths[0][key] for key in ray} == pytest.approx(ray, abs=0.5)


def test_the_intel_recipe_undoes_the_turn_of_a_40_mhz_band(rng, found, monkeypatch):
    capture = vendors(rng, np.arange(-58, 59, 4))
    capture["csi"][:, 15:] *= 1j
    monkeypatch.setitem(MAKERS, "Vendors' CSI formats", lambda rng: capture)
    ((paths, err),) = follow("Vendors' CSI formats", rng, found)
    assert [path["delay_ns"] for path in paths] == pytest.approx([40, 240], abs=1) and "warning" not in err


def test_a_covariance_gives_what_its_snapshots_give(rng, found):
    (direct, _), (remade, _) = follow("Snapshots and covariances", rng, found)
    for key in ("aoa_deg", "aoa_std_deg"):
        assert [path[key] for path in remade] == pytest.approx([path[key] for path in direct], abs=1e-3)


@pytest.mark.parametrize(("axes", "shape"), [("0,1", (8, 6)), ("(0, 1)", (8, 6)), ("[1, 0]", (6, 8)), ("1 0", (6, 8))])
def test_notebook_18_takes_its_parameters_as_papermill_passes_them(axes, shape, rng, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with open("2024", "wb") as file:
        np.savez(file, **{"7": noisy(rng, np.dstack([TRUTH.channel(8, 6)] * 3)), "other": np.eye(4)})
    typed = {"file": "2024", "var": "7", "axes": axes, "spacing": "0.45"}
    notebook = load_notebook_node(str(ROOT / "notebooks/18_your_own_data.ipynb"))
    notebook = parameterize_notebook(notebook, {name: _resolve_type(text) for name, text in typed.items()})
    names = {}
    with np.printoptions():
        for cell in notebook.cells:  # as far as the first estimate, and without the drawing
            if cell.cell_type == "code" and "from drawings" not in cell.source and "paths" not in names:
                exec(cell.source, names)
    names["scratch"].cleanup()
    assert names["block"].shape == shape
    expected = TRUTH.aoa if shape == (8, 6) else -TRUTH.aod
    assert 0.45 * np.sin(names["paths"].aoa) == pytest.approx(0.5 * np.sin(expected), abs=0.005)


def test_a_folder_made_of_digits_is_a_name():
    assert Run(out=_resolve_type("2024")).out == "2024"
