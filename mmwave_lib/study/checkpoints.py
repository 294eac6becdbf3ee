"""Finished trials on disk, so that a stopped run goes on, and runs that have cases in common simulate them once."""

import base64
import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from mmwave_lib.model.arrays import Reals
from mmwave_lib.study.storage import locked


def _fingerprint() -> str:
    library = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for name in sorted(file.relative_to(library).as_posix() for file in library.rglob("*")):
        if name.endswith((".py", ".npz")) and not name.startswith("notebooks/"):
            digest.update(name.encode() + (library / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


# Taken at import, so that it describes the code that is running even if a file is edited later.
FINGERPRINT = _fingerprint()


def _key(parameters: object) -> str:
    """It covers the library's code, NumPy's and SciPy's versions, and these parameters."""
    identity = json.dumps([FINGERPRINT, np.__version__, scipy.__version__, parameters], sort_keys=True)
    return hashlib.sha256(identity.encode()).hexdigest()[:24]


def _checksum(path: Path, record: bytes) -> bytes:
    return hashlib.sha256(path.stem.encode() + record).hexdigest()[:16].encode()


def _sound(path: Path, line: bytes) -> bytes:
    """The record on a line of this log, or nothing if it is damaged."""
    checksum, _, record = line.partition(b" ")
    return record if checksum == _checksum(path, record) else b""


def _read(path: Path) -> dict[int, Reals]:
    trials = {}
    for line in path.read_bytes().split(b"\n")[1:] if path.exists() else []:
        if record := _sound(path, line):
            number, values = record.split()
            trials[int(number)] = np.frombuffer(base64.b64decode(values), "<f8")
    return trials


class TrialLog:
    """An append-only file with a header, and then one line for each trial: checksum, number, values.

    `parameters` has the "seed", the "metrics" and the "cases". A trial's values are (cases, slots + energy + metrics).
    The file's name and each checksum cover all of that. The header says what the rows and columns are, for other runs.
    """

    def __init__(self, folder: Path, parameters: Mapping[str, Any]) -> None:
        self.path = folder / f"{_key(parameters)}.log"
        self._cases = [_key([parameters.get("seed"), case]) for case in parameters.get("cases", ())]
        self._columns = ["slots", "energy", *parameters.get("metrics", ())]

    def read(self) -> dict[int, Reals]:
        """The flattened values of every undamaged trial."""
        return _read(self.path)

    def borrow(self, trials: Sequence[int]) -> dict[int, Reals]:
        """Of each case for which another log in the folder has all these trials and metrics: (trials, columns)."""
        borrowed: dict[int, Reals] = {}
        for path in sorted(self.path.parent.glob("*.log")) if trials else ():
            with path.open("rb") as file:
                header = _sound(path, file.readline().rstrip(b"\n"))
            cases, columns = json.loads(header or b"[[], []]")
            common = [number for number, case in enumerate(self._cases) if case in cases]
            if common and set(self._columns) <= set(columns) and (done := _read(path)).keys() >= set(trials):
                values: Reals = np.array([done[trial] for trial in trials]).reshape(len(trials), len(cases), -1)
                values = values[:, :, [columns.index(column) for column in self._columns]]
                borrowed |= {number: values[:, cases.index(self._cases[number])] for number in common}
        return borrowed

    @contextmanager
    def claim(self, n_trials: int, name: str) -> Iterator[dict[int, Reals]]:
        """The finished trials, and the sole right to add the rest: a second run waits, and takes what this one made."""
        if (done := self.read()).keys() >= set(range(n_trials)):
            yield done
            return
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with locked(self.path.with_suffix(".lock"), f"{name}: waiting for another run of the same trials"):
            yield self.read()

    def append(self, trials: Mapping[int, Reals]) -> None:
        """Add trials. Each line starts with its line break, so a torn write cannot spoil the next."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        records = [b"%d %s" % (k, base64.b64encode(values.astype("<f8").tobytes())) for k, values in trials.items()]
        with self.path.open("ab") as file:
            if file.tell() == 0:
                header = json.dumps([self._cases, self._columns]).encode()
                file.write(b"%s %s" % (_checksum(self.path, header), header))
            file.write(b"".join(b"\n%s %s" % (_checksum(self.path, record), record) for record in records))
