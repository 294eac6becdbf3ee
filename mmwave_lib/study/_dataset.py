"""A data set for estimators outside Python: the measurements, beams and channels of a run's trials, in one file.

`docs/data-sets.md` describes the layout.
"""

import json
import math
import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from mmwave_lib.files.formats import list_variables
from mmwave_lib.files.read import MAX_ARRAY_BYTES, _explained, _load
from mmwave_lib.model.arrays import Complexes, Indices, Reals
from mmwave_lib.model.channel import Paths
from mmwave_lib.model.sounding import Sounding
from mmwave_lib.schemes._linear import Moments, channel_key, learn
from mmwave_lib.schemes._pilots import Measurement, estimate_from_pilots
from mmwave_lib.study import _preflight
from mmwave_lib.study._method import _PILOT_OPTIONS
from mmwave_lib.study._scenario import describe, described
from mmwave_lib.study._summary import record
from mmwave_lib.study.case import Case
from mmwave_lib.study.storage import _replacing
from mmwave_lib.study.trial import _check_budget, _Draws
from mmwave_lib.study.workers import blas

FORMAT_VERSION = 1
# The largest array of each format. MATLAB reads 2 GiB from a version 5 file. HDF5 is written trial by trial.
_MOST_BYTES = {".mat": 2**31 - 2**10, ".npz": MAX_ARRAY_BYTES, ".h5": math.inf}
_PATH_FIELDS = ("aoa", "aod", "gains", "aoa_elevation", "aod_elevation", "delays")
_PROGRESS_AFTER_S = 1


def write_dataset(path: Path, given: Iterable[Case], n_trials: int, seed: int) -> None:
    """See `Run.write_dataset`."""
    suffix, cases = path.suffix.lower(), _preflight.current(given)
    if suffix not in _MOST_BYTES or path.is_dir() or not os.access(path.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: give a name that ends in .mat, .npz or .h5, in a folder that exists")
    _check_cases(cases)
    (measured, *_), link, _ = _measure(cases[:1], seed, 0)
    shapes = {"Y": (len(cases), n_trials, *measured.data.shape), "H": (n_trials, *cases[0].sounding.shape)}
    for name, shape in shapes.items():
        if (size := 16 * math.prod(shape)) > _MOST_BYTES[suffix]:
            raise ValueError(
                f"{name} would take {size / 2**30:.1f} GiB, and the limit for one array of a {suffix} file is "
                f"{_MOST_BYTES[suffix] / 2**30:.0f} GiB: write a .h5 file, or fewer trials"
            )
    settings = {"seed": int(seed), "case": record(cases[0]), "sounding": describe(cases[0].sounding)}
    settings |= {"pilots": link.slots, "energy": link.energy}
    small = {
        "format_version": float(FORMAT_VERSION),
        "W": measured.sounding.combiner,
        "F": measured.sounding.precoder,
        "snr_db": np.array([case.snr_db for case in cases], float),
        # As bytes, which every format and every language reads alike.
        "settings": np.frombuffer(json.dumps(settings).encode(), np.uint8),
    }
    with _replacing(path) as (temporary,), blas().limit(limits=1):
        if suffix == ".h5":
            import h5py

            with h5py.File(temporary, "w") as file:
                large = {name: file.create_dataset(name, shape, complex) for name, shape in shapes.items()}
                file.update(small | _fill(large, cases, seed))
            return
        large = {name: np.empty(shape, complex) for name, shape in shapes.items()}
        arrays: dict[str, Any] = small | _fill(large, cases, seed) | large
        with temporary.open("wb") as stream:
            if suffix == ".npz":
                np.savez(stream, **arrays)
            else:
                from scipy.io import savemat

                savemat(stream, arrays, oned_as="column")


def _check_cases(cases: list[Case]) -> None:
    if any(case.scheme != "omp" for case in cases):
        raise ValueError("a data set holds OMP's pilots: give cases whose scheme is 'omp'")
    _preflight.check(cases, {})
    if any(record(replace(case, snr_db=0)) != record(replace(cases[0], snr_db=0)) for case in cases):
        raise ValueError("the cases of a data set must differ in SNR alone: write one file for each other setting")
    if len({case.snr_db for case in cases}) < len(cases):
        raise ValueError("the cases of a data set name an SNR twice: give each once")
    if cases[0].options.get("track_phase"):
        raise ValueError("track_phase needs the order of the slots, which `score` does not have: leave it out")
    if cases[0].doppler_deg:
        raise ValueError(
            "doppler_deg changes the channel from slot to slot, but a data set holds one channel for each trial: "
            "leave it out"
        )


def _measure(cases: list[Case], seed: int, trial: int) -> tuple[list[Measurement], Any, Any]:
    """What the estimators of a run would be given in this trial, with the last link and the true channel."""
    draws, measurements = _Draws(seed, trial), []
    chosen = cases[0]._scheme()._method().settings(cases[0])
    pilots = {name: chosen[name] for name in _PILOT_OPTIONS if name in chosen}
    for case in cases:
        link = draws.link(case, scene := draws.scene(case), [10 ** (-case.snr_db / 10)])
        measurements.append(estimate_from_pilots(lambda measured: measured, link, case.n_paths, **pilots))
        _check_budget(case, link)
    return measurements, link, scene


def _fill(large: dict[str, Any], cases: list[Case], seed: int) -> dict[str, Any]:
    """Put every trial into Y and H, and return the other arrays that the trials give."""
    case, scenario, n_trials = cases[0], cases[0]._scenario, len(large["H"])
    truths, keys = [], []
    for trial in tqdm(range(n_trials), "data set", unit="trial", ncols=80, mininterval=1, delay=_PROGRESS_AFTER_S):
        measurements, _, scene = _measure(cases, seed, trial)
        large["Y"][:, trial], large["H"][trial] = [each.data for each in measurements], scene.channel
        truths.append(scene.truth)
        keys.append(channel_key(scene.drawn))
    arrays: dict[str, Any] = {"noise_var": np.array([each.noise_var for each in measurements])}
    arrays["index"] = np.arange(n_trials) % (n_trials if scenario._function else scenario._size)
    if scenario._has_paths:
        arrays["n_paths"] = np.array([len(truth) for truth in truths])
        for name in _PATH_FIELDS:  # padded with zeros to the longest list
            padded = [np.pad(getattr(truth, name), (0, arrays["n_paths"].max() - len(truth))) for truth in truths]
            arrays[name] = np.array(padded)

    moments = scenario._learnt(case.n_paths, case.sounding.shape)
    if case.diffuse_power and not moments.keys.isdisjoint(keys):  # H, with its diffuse part, could not be taken out
        moments = learn(large["H"][trial] for trial in np.unique(scenario._numbers(n_trials), return_index=True)[1])
        keys = [channel_key(channel) for channel in large["H"]]
    arrays |= {f"lmmse_axis{axis}": product for axis, product in enumerate(moments.products)}
    arrays["lmmse_sums"] = np.array([moments.n_channels, moments.power, *moments.squares])
    arrays["lmmse_used"] = np.array([key in moments.keys for key in keys], np.uint8)
    return arrays | {"first_trial": scenario._numbers(n_trials)}


class DataSet(NamedTuple):
    """A data set, as `score` needs it."""

    settings: dict[str, Any]
    sounding: Sounding  # with the beams
    data: Complexes  # Y
    channels: Complexes  # H
    snr_db: Reals
    noise_var: Reals
    numbers: Indices  # equal for the trials that repeat a channel of a set
    paths: list[Paths] | None
    moments: Moments


def read_dataset(path: Path) -> DataSet:
    """Open what `write_dataset` wrote."""
    with _explained(path):
        variables = list_variables(path)
        if missing := {"format_version", "settings", "Y", "H", "W", "F"} - variables.keys():
            raise ValueError(f"it lacks {', '.join(sorted(missing))}: give a file that `mmwave-esprit dataset` wrote")

        def load(name: str, *shape: int) -> np.ndarray:
            """MATLAB has no vectors, and drops trailing axes of length 1."""
            if name not in variables:
                raise ValueError(f"it lacks the array {name}: give the file as `mmwave-esprit dataset` wrote it")
            return np.ascontiguousarray(_load(variables[name])).reshape(shape or -1)

        if (stored := load("format_version")[0]) != FORMAT_VERSION:
            raise ValueError(f"it has format version {stored:g}, and this release reads {FORMAT_VERSION}")
        settings = json.loads(load("settings").tobytes())
        shape, snr_db, numbers = described(settings["sounding"]).shape, load("snr_db"), load("first_trial")
        sounding = described(settings["sounding"], combiner=load("W", shape[0], -1), precoder=load("F", shape[1], -1))
        channels, data = load("H", len(numbers), *shape), load("Y", len(snr_db), len(numbers), *sounding.shape)
        count, power, *squares = load("lmmse_sums")
        used = frozenset(channel_key(channels[trial]) for trial in np.flatnonzero(load("lmmse_used")))
        products = [load(f"lmmse_axis{axis}", side, side) for axis, side in enumerate(shape)]
        moments = Moments(used, int(count), power, products, np.array(squares))
        paths = _paths(load, sounding.bs.spacing) if "n_paths" in variables else None
        return DataSet(settings, sounding, data, channels, snr_db, load("noise_var"), numbers, paths, moments)


def _paths(load: Callable[..., np.ndarray], spacing: float) -> list[Paths]:
    counts = load("n_paths")
    fields = {name: load(name, len(counts), -1) for name in _PATH_FIELDS}
    return [
        Paths(spacing=spacing, **{name: values[trial, :count] for name, values in fields.items()})
        for trial, count in enumerate(counts)
    ]
