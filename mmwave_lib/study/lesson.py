"""The three ways in which a notebook states a result, and the way to its drawings."""

import sys

import numpy as np
from IPython.display import Markdown, display
from numpy.typing import ArrayLike

from mmwave_lib.study.data import NOTEBOOK_FOLDER


def find_drawings() -> None:
    """Make the modules beside the notebooks importable. Jupyter starts a kernel in their folder; papermill does not."""
    if str(NOTEBOOK_FOLDER) not in sys.path:
        sys.path.append(str(NOTEBOOK_FOLDER))


def _error(value: ArrayLike, reference: ArrayLike) -> float:
    """The error relative to the reference, or the plain error if the reference is zero."""
    assert np.shape(value) == np.shape(reference), f"shapes differ: {np.shape(value)} and {np.shape(reference)}"
    return float(np.linalg.norm(np.subtract(value, reference)) / (np.linalg.norm(np.asarray(reference)) or 1))


def agree(what: str, value: ArrayLike, reference: ArrayLike, tolerance: float = 1e-10) -> None:
    """Assert that two arrays match. Round-off differs between machines, so only the tolerance is printed."""
    error = _error(value, reference)
    assert error < tolerance, f"{what}: relative error {error:.3g}, not below {tolerance:g}"
    print(f"holds: {what} (relative error below {tolerance:g})")


def differ(what: str, value: ArrayLike, reference: ArrayLike, at_least: float = 0.01) -> None:
    """Assert that two arrays differ by more than `at_least`, to show that a check with `agree` is able to fail."""
    error = _error(value, reference)
    assert error > at_least, f"{what}: relative error {error:.3g}, not above {at_least:g}"
    print(f'false, as expected: "{what}" (relative error {error:.2g}, above {at_least:g})')


def say(text: str) -> None:
    """Show prose whose numbers were computed."""
    display(Markdown(text))
