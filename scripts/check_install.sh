#!/usr/bin/env bash
# Install the project as users do, in new environments outside the checkout, and run both commands.
# Then run the library's tests on the lowest versions that it declares. Needs Python 3.11, for those old wheels.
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
    <(grep -oE '"[0-9]{2}_\w+"' "$root/mmwave_lib/reproduce.py" | tr -d '"' | sed 's/$/.ipynb/' | sort)
for source in dist/*.whl "git+file://$root"; do
    rm -rf env figures
    uv venv --python "$root/.uv/bin/python" env
    uv pip install --compile-bytecode --python env "$source"
    env/bin/mmwave-esprit reproduce fig1 --trials 5
    test -s figures/fig1b.png
    env/bin/python -c "import numpy, mmwave_lib; numpy.save('h', mmwave_lib.Paths([0.5], [0], [1]).channel(8, 8))"
    env/bin/mmwave-esprit estimate h.npy --plot h.png | grep 28.648
done

mapfile -t lowest < <(grep -oE '"(numpy|scipy|matplotlib|h5py|joblib|filelock)>=[0-9.]+' "$root/pyproject.toml" | tr -d '"' | sed 's/>=/==/')
uv pip install --python env "${lowest[@]}" pytest pandas hdf5storage
echo "testing with ${lowest[*]}"
cd "$root"
"$scratch/env/bin/python" -m pytest -q tests/{model,estimators,analysis,study,files} tests/test_cli.py
