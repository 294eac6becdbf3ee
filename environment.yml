name: mmwave-esprit
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14
  - numpy>=1.26
  - scipy>=1.11.4
  - matplotlib>=3.8
  - h5py>=3.10
  - joblib>=1.5
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - papermill>=2.6
  - ipykernel>=6.29
  - distributed>=2025.1
  - pytest>=8
  - nbval>=0.11
  - jupytext>=1.16
  - ipywidgets>=8.1
  - pandas>=2.1
  - psutil>=5.9
  - pyyaml>=6
  - ruff>=0.12
  - mypy>=1.15
  - jupyterlab>=4.2
  - pip
  - pip:
      - hdf5storage>=0.2
      - -e .
