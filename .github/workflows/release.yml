# A tag such as v1.2.3 publishes that version. Started by hand, this only builds and tests.
name: Release
on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheels:
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install 'cibuildwheel>=3.2'
      - run: cibuildwheel --output-dir dist  # configured, with its smoke test, in pyproject.toml
      - uses: actions/upload-artifact@v4
        with:
          name: dist-${{ matrix.runner }}
          path: dist

  sdist:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install build
      - run: python -m build --sdist
      - name: Check that the tag is the version
        if: github.event_name == 'push'
        run: ls "dist/giab-${GITHUB_REF_NAME#v}.tar.gz"
      - run: pip install dist/*.tar.gz
      - run: giab demo -o demo
        working-directory: ${{ runner.temp }}
      - uses: actions/upload-artifact@v4
        with:
          name: dist-source
          path: dist

  container:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - run: docker build --file Containerfile --tag giab .
      - run: docker run --rm --user 1000 --workdir /tmp giab giab demo -o demo
      - run: docker save giab | gzip > giab-image.tar.gz
      - uses: actions/upload-artifact@v4
        with:
          name: container
          path: giab-image.tar.gz

  publish:
    if: github.event_name == 'push'
    needs: [wheels, sdist, container]
    runs-on: ubuntu-24.04
    environment: release
    permissions:
      id-token: write  # trusted publishing: no token is stored
    steps:
      - uses: actions/download-artifact@v4
        with:
          pattern: dist-*
          merge-multiple: true
          path: dist
      - uses: pypa/gh-action-pypi-publish@release/v1
