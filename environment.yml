# For conda users: `conda env create -f environment.yml`, and then `conda activate relaylib`.
# A test keeps this list in step with pyproject.toml.
name: relaylib
channels:
  - conda-forge
dependencies:
  # The paper: notebooks 00 to 06, and the primer.
  - python>=3.11
  - numpy>=2.0
  - scipy>=1.15
  - jupyter_core>=5.7
  - matplotlib-base>=3.9
  - jupyterlab>=4.2
  - ipykernel>=6.29
  - papermill>=2.6
  - nbval>=0.11
  - pytest>=8.2
  # The extras, and the tests.
  - chardet>=7.4.2
  - clarabel>=0.10
  - filelock>=3.13
  - ipywidgets>=8.1
  - nbformat>=5.10
  - numba>=0.61
  - openpyxl>=3.1
  - psutil>=5.9
  - pyproj>=3.6
  - pyyaml>=6.0
  - shapely>=2.0.6
  - tqdm>=4.66
  - distributed>=2024.8
  - pyogrio>=0.13
  - geopandas>=1.0
  - hatchling
  - hypothesis>=6.100
  - pytest-xdist>=3.8
  - pip
  - pip:
      - --editable .
