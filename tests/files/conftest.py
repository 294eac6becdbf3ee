import json

import pytest

from mmwave_lib.cli import main


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder, for its exit status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: (main([str(word) for word in words]), *capsys.readouterr())


@pytest.fixture
def found(command):
    """The paths of each matrix of a file, as `--json` gives them, and standard error."""

    def run(file, flags=""):
        status, out, err = command("estimate", file, *flags.split(), "--json")
        assert status == 0, err
        return [entry.get("paths") for entry in json.loads(out)["estimates"]], err

    return run
