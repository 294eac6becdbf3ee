"""The beams of the two baselines, and of our own trainings."""

import matplotlib.pyplot as plt
import numpy as np

from drawings.style import BLUE, GREEN, GREY, ORANGE, RED
from mmwave_lib.model.arrays import steering_matrix

SINES = np.linspace(-1, 1, 1001)


def pattern(beams: np.ndarray) -> np.ndarray:
    """The power gain of each column of `beams` towards each of `SINES`: (directions, beams)."""
    return np.abs(steering_matrix(np.arcsin(SINES), range(len(beams))).T @ beams.conj()) ** 2


def wrong_sector_share(beams: np.ndarray) -> float:
    """The share of directions that these beams, one for each sector in order, hear clearly best in a wrong sector."""
    gains = pattern(beams)[1:-1]
    sector = ((SINES[1:-1] + 1) / 2 * gains.shape[1]).astype(int)
    # Clearly weaker, so that ties at the borders do not count
    return float(np.mean(gains[np.arange(len(gains)), sector] < 0.9 * gains.max(axis=1)))


def fans(selection: np.ndarray, broad: np.ndarray, sectors: list[np.ndarray]) -> None:
    """One beam of the paper's and one of OMP's as seen from above, and ACS's first two stages magnified, in dB."""

    def decibels(beam: np.ndarray) -> np.ndarray:
        return 10 * np.log10(np.maximum(pattern(beam[:, None])[:, 0], 0.1))

    figure, angles = plt.figure(figsize=(11, 2.9), layout="constrained"), np.arcsin(SINES)
    drawn = (("The paper: one antenna", selection, BLUE), ("OMP: a fixed, broad beam", broad, ORANGE))
    for number, (title, beam, colour) in enumerate(drawn, start=1):
        axes = figure.add_subplot(1, 3, number, projection="polar")
        axes.fill_between(angles, -10, decibels(beam), color=colour, alpha=0.6, lw=0.8)
        axes.set(theta_zero_location="N", theta_direction=-1, thetamin=-90, thetamax=90, rlim=(-10, 20))
        axes.set_rticks([0, 10, 20], ["0", "10", "20 dB"], fontsize=8)
        axes.set_thetagrids([-60, -30, 0, 30, 60], fontsize=8)
        axes.set_title(title)
    axes = figure.add_subplot(1, 3, 3)
    for beam, colour in zip(sectors, (GREY, GREEN), strict=True):
        axes.fill_between(np.degrees(angles), -10, decibels(beam), color=colour, alpha=0.6, lw=0.8)
    axes.set(
        title="ACS: wide, then narrow", xlabel="Angle (degrees)", ylabel="Gain (dB)", xlim=(10, 40), ylim=(-10, 20)
    )
    plt.show()


def coverage(sets: dict[str, np.ndarray]) -> None:
    """For each set of beams: where each beam puts its power, and below, all of them together."""
    figure, panels = plt.subplots(
        2, len(sets), figsize=(11, 4.8), sharex=True, sharey="row", height_ratios=(2, 1), layout="constrained"
    )
    for (top, bottom), (title, beams) in zip(panels.T, sets.items(), strict=True):
        gains = pattern(beams)
        decibels = 10 * np.log10(np.maximum(gains.T, 0.1))
        image = top.imshow(
            decibels,
            extent=(-1, 1, len(gains.T), 0),
            aspect="auto",
            cmap="Oranges",
            vmin=-10,
            vmax=18,
            interpolation="nearest",
        )
        top.set_title(title)
        bottom.plot(SINES, gains.sum(axis=1), color=ORANGE)
        bottom.set(xlabel="Sine of the angle", ylim=(0, 70))
    panels[0, 0].set_ylabel("Beam")
    panels[1, 0].set_ylabel("Sum of the gains")
    figure.colorbar(image, ax=panels[0], label="Power gain (dB)")
    plt.show()


def in_time(sent: np.ndarray, aods: np.ndarray, slot: int, stages: dict[str, int]) -> None:
    """Where the MS sends its power in every slot of a training, and in one of them.

    `sent` is antennas x slots, and `stages` gives the first slot of each named stretch.
    """
    gains = pattern(sent / np.linalg.norm(sent, axis=0))
    figure = plt.figure(figsize=(9, 3.4), dpi=85, layout="constrained")
    one, every = figure.subplots(1, 2, sharey=True, width_ratios=(1, 3))
    one.fill_betweenx(SINES, gains[:, slot], color=BLUE, lw=0)
    one.set(title=f"Slot {slot}", xlabel="Beamforming gain", ylabel="Sine of the AoD", xlim=(0, 64), ylim=(-1, 1))
    extent = (0, gains.shape[1], -1, 1)
    shades = plt.get_cmap("Blues", 6)  # few, which keeps the stored picture small
    image = every.imshow(gains, shades, vmin=0, vmax=12, origin="lower", extent=extent, aspect="auto")
    one.plot(np.full(len(aods), 61), np.sin(aods), ">", color=RED)
    every.plot(np.full(len(aods), gains.shape[1] + 4), np.sin(aods), "<", color=RED, clip_on=False)
    for name, first in stages.items():
        every.axvline(first, color="k", lw=0.8)
        every.text(first, 1.04, name, fontsize=11)
    every.set(xlabel="Slot", xlim=extent[:2])
    figure.colorbar(image, label="Beamforming gain", extend="max")
    plt.show()
