"""`--channel-out`: the channel of every measurement of a stack, with its error variances."""

import io
import math
import sys

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from mmwave_lib.commands.batch import Answer, measurement_at
from mmwave_lib.commands.report import FORMAT_VERSION
from mmwave_lib.commands.setup import Setup
from mmwave_lib.estimators.channel import estimate_channel
from mmwave_lib.estimators.channel.parts import groups_of
from mmwave_lib.estimators.channel.spectrum import predicting_atoms
from mmwave_lib.model.sounding import Sounding, altered

CHANNEL_SUFFIXES = (".npz", ".mat")
MAX_SAVED = 2**26  # entries. The file is built in memory, and this many take 1.5 GiB


def check_size(stack: np.ndarray, setup: Setup) -> None:
    """Refuse at once what would be refused after all the paths had been found."""
    sounding, snapshots = setup.sounding, stack.shape[-setup.n_axes] if setup.snapshots else 1
    if (size := math.prod(_shape(stack, setup))) > MAX_SAVED:
        raise ValueError(f"--channel-out would hold {size:,} entries: the limit is {MAX_SAVED:,}, so split the input")
    try:
        groups_of(sounding.atoms, predicting_atoms(sounding, _antennas(sounding)), snapshots)
    except ValueError as error:
        raise ValueError(f"--channel-out: {error}") from None


def channel_file(
    stack: np.ndarray, setup: Setup, answers: list[Answer], suffix: str, noise_var: float | None = None
) -> bytes:
    """The file's contents. A measurement that was skipped, or a snapshot that was left out, is NaN."""
    shape, target = _shape(stack, setup), _antennas(setup.sounding)
    n_axes = len(target.shape) + setup.snapshots
    channel = np.full((len(answers), *shape[-n_axes:]), np.nan, complex)
    error_var = np.full(channel.shape, np.nan)
    usable = [number for number, answer in enumerate(answers) if not answer.skipped]
    with threadpool_limits(1):
        for number in tqdm(usable, "channel", unit="matrix", ncols=80, disable=len(answers) == 1, mininterval=0.5):
            measurement = setup.calibrated(measurement_at(stack, setup, number))
            place = (number, setup.kept(measurement)[0]) if setup.snapshots else number
            try:
                found = estimate_channel(
                    *setup.without_nulls(measurement), noise_var=noise_var, target=target, snapshots=setup.snapshots
                )
            except ValueError as error:
                if len(answers) == 1:
                    raise
                tqdm.write(f"warning: the channel of matrix {number} is left as NaN: {error}", sys.stderr)
            else:
                channel[place], error_var[place] = found
    arrays: dict = {"channel": channel.reshape(shape), "error_var": error_var.reshape(shape)}
    if setup.snapshots:
        arrays = {name: np.moveaxis(values, -n_axes, setup.snapshot_place) for name, values in arrays.items()}
    content = io.BytesIO()
    if suffix == ".npz":
        np.savez(content, format_version=FORMAT_VERSION, **arrays)
    else:
        from scipy.io import savemat

        savemat(content, arrays | {"format_version": float(FORMAT_VERSION)})
    return content.getvalue()


def _antennas(sounding: Sounding) -> Sounding:
    return altered(sounding, combiner=None, precoder=None, paired=False)


def _shape(stack: np.ndarray, setup: Setup) -> tuple[int, ...]:
    return stack.shape[: -len(setup.sounding.shape)] + _antennas(setup.sounding).shape
