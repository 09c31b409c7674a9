# This workflow has been checked with actionlint, but it has not been run.
name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: .ci/run
        env:
          # Ubuntu denies the runner's Chromium its usual sandbox, so it borrows Chrome's.
          CHROME_DEVEL_SANDBOX: /opt/google/chrome/chrome-sandbox
