"""Trace 28 GHz uplinks in three city models, in the format of `mmwave_lib/data/city_links.npz`.

    pip install sionna-rt==2.2.0     # in an environment of its own
    python scripts/trace_city_links.py links.npz --seed 1

Without a GPU, Sionna RT needs LLVM 19: point DRJIT_LIBLLVM_PATH at its library.
The city models hold map data (c) OpenStreetMap contributors, under the ODbL.
"""

import argparse
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

FREQUENCY = 28e9
MASTS = {"munich": [8.5, 21.0, 27.0], "etoile": [-60.0, 40.0, 25.0], "florence": [-20.0, -90.0, 30.0]}
N_HANDSETS, REACH, HANDSET_HEIGHT = 400, 140.0, 1.5
LEAST_POWER, LEAST_RAYS = 10**-13.5, 3


class Uplink(NamedTuple):
    gain: np.ndarray
    aoa: np.ndarray
    aod: np.ndarray
    city: str
    los: bool


def cone_angle(zenith: np.ndarray, azimuth: np.ndarray, broadside: float) -> np.ndarray:
    """The angle from broadside at which a horizontal linear array sees a ray."""
    ray = np.sin(zenith) * np.array([np.cos(azimuth), np.sin(azimuth)])
    array_axis = np.array([-np.sin(broadside), np.cos(broadside)])
    return np.arcsin(np.clip(array_axis @ ray, -1, 1))


def solve(city: str, handsets: np.ndarray) -> dict[str, np.ndarray]:
    """Sionna's rays from the mast to each handset, as (handset, ray) arrays. The uplink is their reverse."""
    from sionna import rt

    scene = rt.load_scene(getattr(rt.scene, city))
    scene.frequency = FREQUENCY
    element = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    scene.tx_array, scene.rx_array = element, element
    scene.add(rt.Transmitter("mast", position=MASTS[city]))
    for number, place in enumerate(handsets.tolist()):
        scene.add(rt.Receiver(f"handset-{number}", position=[*place, HANDSET_HEIGHT]))
    found = rt.PathSolver()(scene, max_depth=4, diffraction=True, refraction=False, samples_per_src=300_000, seed=1)

    def table(tensor: object) -> np.ndarray:
        return np.array(tensor).reshape(len(handsets), -1)

    rays = {name: table(getattr(found, name)) for name in ("theta_t", "phi_t", "theta_r", "phi_r")}
    cycles = FREQUENCY * table(found.tau).astype(float)
    rays["gain"] = table(found.valid) * (table(found.a[0]) + 1j * table(found.a[1])) * np.exp(-2j * np.pi * cycles)
    rays["direct"] = table(~np.array(found.interactions).any(axis=0))
    return rays


def uplinks(city: str, rng: np.random.Generator) -> Iterator[Uplink]:
    """The usable links to handsets scattered around a mast. The mast's array faces each within 60 degrees."""
    offsets = rng.uniform(-REACH, REACH, (N_HANDSETS, 2))
    everything = solve(city, offsets + MASTS[city][:2])
    for number, (east, north) in enumerate(offsets):
        present = everything["gain"][number] != 0
        rays = {name: values[number, present] for name, values in everything.items()}
        if present.sum() >= LEAST_RAYS and np.linalg.norm(rays["gain"]) ** 2 >= LEAST_POWER:
            mast_faces = np.arctan2(north, east) + rng.uniform(-np.pi / 3, np.pi / 3)
            aoa = cone_angle(rays["theta_t"], rays["phi_t"], mast_faces)
            aod = cone_angle(rays["theta_r"], rays["phi_r"], rng.uniform(-np.pi, np.pi))
            yield Uplink(rays["gain"], aoa, aod, city, bool(rays["direct"].any()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=Path, help="the .npz file to write")
    parser.add_argument("--seed", type=int, default=28, help="places the handsets; 28 is that of the shipped links")
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    links: list[Uplink] = []
    for city in MASTS:
        usable = list(uplinks(city, rng))
        for line_of_sight in (True, False):
            links += islice((link for link in usable if link.los == line_of_sight), 10)
    shape = (len(links), max(len(link.gain) for link in links))
    gain, aoa, aod = np.zeros(shape, np.complex64), np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    for row, link in enumerate(links):
        filled = np.s_[row, : len(link.gain)]
        gain[filled], aoa[filled], aod[filled] = link.gain, link.aoa, link.aod
    cities, sight = [link.city for link in links], [link.los for link in links]
    np.savez_compressed(arguments.out, gain=gain, aoa=aoa, aod=aod, city=cities, los=sight)
    print(f"{len(links)} links of up to {shape[1]} rays written to {arguments.out}")


if __name__ == "__main__":
    main()
