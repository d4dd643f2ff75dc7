# The README's commands, as a person would type them.
name: test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  readme:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.15"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}

      - if: runner.os != 'Windows'
        run: make figures
      - if: runner.os != 'Windows'
        run: make test

      - if: runner.os == 'Windows'
        run: python -m venv .venv
      - if: runner.os == 'Windows'
        run: .venv\Scripts\python -m pip install -c requirements.lock -e ".[test,cluster,geo,lab,book]"
      - if: runner.os == 'Windows'
        run: .venv\Scripts\relaylib reproduce
      - if: runner.os == 'Windows'
        run: .venv\Scripts\python -m pytest -n 2
