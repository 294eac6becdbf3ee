"""Results survive an interrupt and a file that cannot be replaced, and a file keeps its links and permissions."""

import errno
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mmwave_lib import Paths
from mmwave_lib.commands.batch import Task
from mmwave_lib.study.results import Results, Row, load_results
from mmwave_lib.study.storage import write_panel, write_whole

MATRIX = Paths([0.3], [0.1], [1]).channel(6, 4)


@pytest.fixture
def held_open(monkeypatch):
    """The names of the files that cannot be replaced, as on Windows while a spreadsheet has them open."""
    names, replace = set(), Path.replace

    def unless_held(source, target):
        if Path(target).name in names:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", unless_held)
    return names


def test_a_second_interrupted_run_keeps_the_first_ones_results(command, monkeypatch):
    np.save("h.npy", [MATRIX] * 6)
    answer, left = Task.answer, [*[False] * 4, True, *[False] * 2, True]

    def interrupted(task, measurement):
        if left.pop(0):
            raise KeyboardInterrupt
        return answer(task, measurement)

    monkeypatch.setattr(Task, "answer", interrupted)
    assert [command("estimate", "h.npy", "--axes", "1,2", "--out", "o.npz")[0] for _ in range(2)] == [130, 130]
    assert [np.load(f"o.{tag}.npz")["n_paths"].sum() for tag in ("partial", "partial2")] == [4, 2]


def test_a_result_is_printed_and_saved_when_its_file_is_open_elsewhere(command, held_open):
    np.save("h.npy", MATRIX)
    Path("o.csv").write_text("old")
    held_open.add("o.csv")
    status, out, err = command("estimate", "h.npy", "--out", "o.csv", "--channel-out", "c.npz")
    assert status == 1 and "17.189" in out and "cannot replace o.csv" in err and "o.new.csv" in err
    assert Path("o.csv").read_text() == "old" and "17.188" in Path("o.new.csv").read_text()
    assert {file.name for file in Path().iterdir()} == {"h.npy", "o.csv", "o.new.csv", "c.npz"}


def test_a_panel_that_is_open_elsewhere_waits_and_stops_no_other(tmp_path, held_open):
    def write(name, mean):
        write_panel(tmp_path, name, Results([Row("esprit", 0, 5, 4, 300, "nmse_db", mean, 0, 0, 0, 1)], {}).files(name))

    write("p", 1)
    held_open.add("p.csv")
    for mean in (2, 3, 4):
        with pytest.raises(OSError, match="cannot replace .*p.csv"):
            write("p", mean)
    write("p-q", 5)
    assert load_results("p-q", tmp_path).rows[0].mean == 5
    with pytest.raises(OSError, match="open in another program"):  # its files may be from two different runs
        load_results("p", tmp_path)
    held_open.clear()
    assert load_results("p", tmp_path).rows[0].mean == 4 and not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("as_panel", [True, False])
def test_a_link_and_the_permissions_are_kept(tmp_path, as_panel):
    (tmp_path / "shared").mkdir()
    link, real, private = tmp_path / "a.csv", tmp_path / "shared/real.csv", tmp_path / "b.csv"
    link.symlink_to("shared/real.csv")
    for file, mode in ((real, 0o664), (private, 0o600)):
        file.touch()
        file.chmod(mode)
    if as_panel:
        write_panel(tmp_path, "a", {"a.csv": b"1", "b.csv": b"2"})
    else:
        write_whole({link: b"1", private: b"2"})
    assert link.is_symlink() and (real.read_bytes(), private.read_bytes()) == (b"1", b"2")
    assert [file.stat().st_mode & 0o777 for file in (real, private)] == [0o664, 0o600]


@pytest.mark.parametrize("module", ["numpy", "scipy.special", "tqdm"])
def test_ctrl_c_during_the_imports_prints_one_line(module):
    code = f"""
import runpy, signal, sys
class Interrupter:
    def find_spec(name, *_):
        if name == {module!r}:
            signal.raise_signal(signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Interrupter)
sys.argv = ["mmwave-esprit", "estimate", "h.npy"]
runpy.run_module("mmwave_lib", run_name="__main__")
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "\nmmwave-esprit: stopped\n")
