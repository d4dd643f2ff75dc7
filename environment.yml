# For conda users. A test keeps this list in step with pyproject.toml; the file itself has not
# been run through conda. The tested environment is requirements.lock.
name: relaylib
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - chardet>=7.4.2
  - clarabel>=0.10
  - filelock>=3.13
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - matplotlib>=3.9
  - nbformat>=5.10
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - papermill>=2.6
  - psutil>=5.9
  - pyproj>=3.6
  - pyyaml>=6.0
  - scipy>=1.14
  - shapely>=2.0.6
  - tqdm>=4.66
  - distributed>=2024.8
  - jupyterlab>=4.2
  - pyogrio>=0.13
  - geopandas>=1.0
  - hatchling
  - hypothesis>=6.100
  - nbval>=0.11
  - pytest>=8.2
  - pytest-xdist>=3.8
  - pip
  - pip:
      - --editable .
