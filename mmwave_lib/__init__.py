"""Millimetre-wave channel estimation through hybrid hardware, after Liao et al. (IEEE Access, 2017)."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mmwave_lib import aliases  # noqa: F401  It must come first, to take part in the imports that follow.

# ruff: noqa: F403, F405
if TYPE_CHECKING:
    from mmwave_lib._public import *

__all__ = [
    "Array",
    "Estimate",
    "Paths",
    "Sounding",
    "calibrate",
    "estimate",
    "estimate_channel",
    "read_channels",
    "spread_antennas",
]


def __getattr__(name: str) -> Any:
    """Load the library on first use. That takes about a second, and the command has to handle Ctrl-C before then."""
    public = import_module("mmwave_lib._public")
    globals().update({each: getattr(public, each) for each in __all__})
    if name not in globals():
        raise AttributeError(f"module 'mmwave_lib' has no attribute {name!r}")
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
