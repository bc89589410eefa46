name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    env:
      COMACAST_NO_SHARED_DATA: "1" # the real recordings may not be redistributed, so their tests skip
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # the install from a git URL clones this checkout
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: bash .ci/run

  image:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - run: docker build -t comacast .
      - name: Simulate the smoke cohort
        run: docker run --rm --network none -v "$RUNNER_TEMP/smoke:/smoke" comacast python -m comacast simulate /smoke/data --patients 6
      - name: Train, predict and score as the organisers do
        run: |
          docker run --rm --network none -v "$RUNNER_TEMP/smoke/data:/data:ro" comacast sh -ec '
            python train_model.py /data /tmp/model
            python run_model.py /tmp/model /data /tmp/outputs
            python evaluate_model.py /data /tmp/outputs'
