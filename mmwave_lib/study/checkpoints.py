"""Finished trials on disk, so that a stopped run goes on and a longer run starts from a shorter one."""

import base64
import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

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


class TrialLog:
    """An append-only file with one line for each trial: checksum, number, values.

    The file's name and each checksum cover the library's code, NumPy's and SciPy's versions and every parameter.
    """

    def __init__(self, folder: Path, parameters: Mapping[str, object]) -> None:
        identity = json.dumps([FINGERPRINT, np.__version__, scipy.__version__, parameters], sort_keys=True)
        self._key = hashlib.sha256(identity.encode()).hexdigest()[:24].encode()
        self.path = folder / f"{self._key.decode()}.log"

    def read(self) -> dict[int, Reals]:
        """The flattened values of every undamaged trial."""
        trials = {}
        for line in self.path.read_bytes().split(b"\n") if self.path.exists() else []:
            checksum, _, record = line.partition(b" ")
            if checksum == self._checksum(record):
                number, values = record.split()
                trials[int(number)] = np.frombuffer(base64.b64decode(values), "<f8")
        return trials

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
            file.write(b"".join(b"\n%s %s" % (self._checksum(record), record) for record in records))

    def _checksum(self, record: bytes) -> bytes:
        return hashlib.sha256(self._key + record).hexdigest()[:16].encode()
