name: Oldest dependencies

on:
  schedule:
    - cron: "47 5 * * 1"
  workflow_dispatch:

env:
  OPENBLAS_NUM_THREADS: "1"

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11" # a test holds this to requires-python
      - name: Install the oldest versions that pyproject.toml allows
        run: |
          python .ci/oldest.py > "$RUNNER_TEMP/oldest.txt"
          python -m pip install --constraint "$RUNNER_TEMP/oldest.txt" --editable ".[test]"
      # The lower bounds are the package's. The chapters' stored outputs belong to requirements.txt.
      - run: python -m pytest wpmec tests
