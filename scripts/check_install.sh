#!/usr/bin/env bash
# Install the project as users do, in new environments outside the checkout, and run both commands.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
make -C "$root" .uv/bin/uv
uv() { "$root/.uv/bin/uv" --quiet "$@"; }
cd "$scratch"

uv build --out-dir dist "$root"
# The wheel holds the notebooks that `reproduce` runs, and no other.
diff <("$root/.uv/bin/python" -m zipfile -l dist/*.whl | grep -oE '[^/ ]+\.ipynb' | sort) \
    <(grep -oE '"[0-9]{2}[a-z]?_\w+"' "$root/mmwave_lib/reproduce.py" | tr -d '"' | sed 's/$/.ipynb/' | sort)
for source in dist/*.whl "git+file://$root"; do
    rm -rf env figures
    uv venv --python "$root/.uv/bin/python" env
    uv pip install --compile-bytecode --python env "$source"
    env/bin/mmwave-esprit reproduce fig1 --trials 5
    test -s figures/fig1b.png
    env/bin/python -c "import numpy, mmwave_lib; numpy.save('h', mmwave_lib.Paths([0.5], [0], [1]).channel(8, 8))"
    env/bin/mmwave-esprit estimate h.npy --plot h.png | grep 28.648
done
