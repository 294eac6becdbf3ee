"""The pictures of measured data: spectra before and after a correction, whitening, and errors against the bound."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.image import AxesImage

from drawings.style import BLUE, GREEN, GREY, ORANGE, RED
from mmwave_lib import Paths, Sounding

Case = tuple[np.ndarray, Sounding, Paths]  # data, how it was read, and the paths that were found
_RANGE_DB = 45
_DEGREES = np.linspace(-90, 90, 181)


def spectra(cases: dict[str, Case], truth: Paths) -> None:
    """Each case's spectrum: azimuth against delay for a line with subcarriers, or elevation against azimuth."""
    figure, panels = plt.subplots(
        1, len(cases), figsize=(9.5, 3.7), dpi=80, layout="constrained", sharey=True, squeeze=False
    )
    for panel, (title, (data, sounding, found)) in zip(panels[0], cases.items(), strict=True):
        if sounding.frequencies is None:
            image = _azimuth_elevation(panel, data, sounding)
            true, fitted = (np.degrees([paths.aoa, paths.aoa_elevation]) for paths in (truth, found))
        else:
            image = _angle_delay(panel, data, sounding)
            true, fitted = ((1e9 * paths.delays, np.degrees(paths.aoa)) for paths in (truth, found))
        panel.autoscale(False)
        panel.plot(*true, "k+", ms=8, mew=1.5, label="True path")
        panel.plot(*fitted, "o", color=RED, mfc="none", ms=10, mew=1.4, label="Estimated path")
        panel.set_title(f"{title}: {len(found)} path{'' if len(found) == 1 else 's'}", fontsize=11)
        panel.label_outer()
    figure.colorbar(image, ax=panels, label="Power (dB below the peak)")
    figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    plt.show()


def _angle_delay(panel: Axes, data: np.ndarray, sounding: Sounding) -> AxesImage:
    nanoseconds = np.linspace(-150, 1100, 251)
    antennas = data[:, 0] if sounding.combiner is None else sounding.combiner @ data[:, 0]
    beams = np.exp(-1j * np.pi * np.outer(np.sin(np.radians(_DEGREES)), np.arange(len(antennas))))
    delays = np.exp(2j * np.pi * np.outer(sounding.frequencies, 1e-9 * nanoseconds))
    panel.set(xlabel="Delay (ns)", ylabel="AoA (deg)")
    return _image(panel, beams @ antennas @ delays, (nanoseconds[0], nanoseconds[-1], -90, 90))


def _azimuth_elevation(panel: Axes, data: np.ndarray, sounding: Sounding) -> AxesImage:
    degrees = _DEGREES[np.abs(_DEGREES) <= 60]
    azimuth, up = np.radians(np.meshgrid(degrees, degrees))
    directions = np.stack([np.cos(up) * np.sin(azimuth), np.sin(up)], axis=-1)
    phases = 2 * np.pi * (directions * sounding.bs.spacings) @ sounding.bs.positions
    panel.set(xlabel="Azimuth (deg)", ylabel="Elevation (deg)")
    return _image(panel, np.exp(-1j * phases) @ data[:, 0], (-60, 60, -60, 60))


def _image(panel: Axes, amplitudes: np.ndarray, extent: tuple[float, float, float, float]) -> AxesImage:
    decibels = 20 * np.log10(np.abs(amplitudes) / np.abs(amplitudes).max() + 1e-9)
    colours = ListedColormap(plt.get_cmap("Blues")(np.linspace(0, 0.8, 15)))
    look = {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}  # few colours keep the notebook light
    return panel.imshow(decibels, colours, vmin=-_RANGE_DB, vmax=0, extent=extent, **look)


def delay_profiles(delays: np.ndarray, profiles: dict[str, np.ndarray]) -> None:
    """Power against delay, each curve relative to its white noise."""
    _, axes = plt.subplots(figsize=(7.5, 3.2), dpi=80, layout="constrained")
    for (name, power), colour, dashes in zip(profiles.items(), (ORANGE, BLUE), ("--", "-"), strict=True):
        axes.plot(1e9 * delays, 10 * np.log10(power), dashes, color=colour, label=name)
    axes.set(xlabel="Delay (ns)", ylabel="Power (dB above white noise)")
    axes.legend()
    axes.grid(alpha=0.3)
    plt.show()


def errors_against_snr(snrs: np.ndarray, errors: dict[str, dict[str, np.ndarray]]) -> None:
    """A panel for each kind of source. Each curve is squared errors in rad², (SNRs, trials). The bound comes last."""
    _, panels = plt.subplots(1, len(errors), figsize=(9.5, 3.9), dpi=80, layout="constrained", sharey=True)
    looks = ((BLUE, "o-"), (ORANGE, "s--"), (GREEN, "^-."), (GREY, ":"))
    for panel, (title, curves) in zip(panels, errors.items(), strict=True):
        for (name, squares), (colour, style) in zip(curves.items(), looks, strict=True):
            panel.semilogy(snrs, np.degrees(np.sqrt(squares.mean(axis=1))), style, color=colour, label=name, ms=5)
            picks = np.random.default_rng(0).integers(squares.shape[1], size=(400, squares.shape[1]))
            band = np.percentile(np.degrees(np.sqrt(squares[:, picks].mean(axis=2))), [2.5, 97.5], axis=1)
            panel.fill_between(snrs, *band, color=colour, alpha=0.15, lw=0)
        panel.set(title=title, xlabel="SNR of each source at one antenna (dB)")
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("RMS error of the AoA (deg)")
    panels[0].legend()
    plt.show()
