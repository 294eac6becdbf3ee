"""`python -m benchmarks [PART ...]` measures speed, memory and accuracy for the manual.

Everything runs with the default threads, as it does for a user. It needs Linux's /proc.
"""

import os
import platform
import sys

import numpy as np
import scipy

from benchmarks import (
    arrays,
    bands,
    channels,
    commands,
    comparison,
    errors,
    estimators,
    large,
    measured,
    misfits,
    receivers,
    soundings,
    threads,
    trust,
)

PARTS = {
    "small": estimators.small_blocks,
    "large": estimators.large_block,
    "soundings": soundings.soundings,
    "schemes": soundings.schemes,
    "receivers": receivers.receivers,
    "phases": soundings.phase_tracking,
    "settings": comparison.settings,
    "comparison": comparison.speed,
    "panels": comparison.panels,
    "dataset": comparison.dataset,
    "sparse": channels.sparse,
    "channel": channels.cost,
    "5g": large.five_g,
    "corners": large.corners,
    "bands": bands.long_bands,
    "threads": threads.threads,
    "errors": errors.speed,
    "trust": trust.paths,
    "beams": trust.channels,
    "arrays": arrays.imperfect,
    "esprit": arrays.esprit_beside_ml,
    "warnings": errors.warnings,
    "orders": misfits.small_orders,
    "clean": misfits.false_warnings,
    "misfits": misfits.faults,
    "minima": errors.local_minima,
    "diffuse": measured.diffuse,
    "city": measured.city,
    "snapshots": measured.snapshots,
    "stacks": commands.stacks,
    "workers": commands.workers,
    "figures": commands.figures,
    "release": commands.against_release,
}

if not set(sys.argv[1:]) <= set(PARTS):
    sys.exit(f"choose parts out of {', '.join(PARTS)}, or none for all")
print(f"{os.cpu_count()} cores, Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}")
for name in sys.argv[1:] or PARTS:
    print(f"\n## {name}\n", flush=True)
    PARTS[name]()
