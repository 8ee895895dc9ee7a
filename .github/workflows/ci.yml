name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    # .ci/run needs Debian and root to install its packages. The runner is Ubuntu, and not root.
    container:
      # Debian's own Python runs all tests, and the image's runs the quick ones.
      image: python:3.10-bookworm
      # Tests make network namespaces, and leave orphans for an init process to reap.
      options: --privileged --init
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      # .ci/run takes MicroPython from conda-forge with it.
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: .ci/run
