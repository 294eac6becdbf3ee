from pathlib import Path

import numpy as np

from mmwave_lib.model.channel import complex_normal, random_paths

ROOT = Path(__file__).parents[1]
PAPER_PANELS = ["fig1a", "fig1b", "fig2", "fig3", "fig4a", "fig4b", "fig5a", "fig5b"]


def channel_error(found, truth):
    channel = truth.channel(64, 64)
    scale = np.abs(channel).max()
    return np.linalg.norm((found.channel(64, 64) - channel) / scale) / np.linalg.norm(channel / scale)


def noisy_block(rng, n_paths, snr_db, shape=(30, 30)):
    truth = random_paths(rng, n_paths)
    return truth, truth.channel(*shape) + complex_normal(rng, shape, 10 ** (-snr_db / 10) / 4)


def by_aoa(paths):
    order = np.argsort(paths.aoa)
    return paths.aoa[order], paths.aod[order], paths.gains[order]
