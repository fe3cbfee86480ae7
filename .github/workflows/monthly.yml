# Checks that the book still runs. It commits and publishes nothing.
# GitHub disables a workflow with a schedule after 60 days without activity in
# the repository, so this must not share a file with the one that publishes.
name: monthly

on:
  schedule:
    - cron: "17 4 1 * *"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  full-length:
    runs-on: ubuntu-latest
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version-file: .python-version
      # This is where a file that has gone from its repository is noticed.
      - run: make data
      # First, since the tests compare short fits with the committed scorecards.
      - run: make test
      - run: make run
      - run: git diff --word-diff data/results
      - run: make book

  colab-versions:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.13"
      - run: python -m pip install -r .github/colab.txt . hatchling nbval
      - run: python -m seabirds.files
      - run: python -m pytest notebooks
