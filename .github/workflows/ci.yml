name: CI

on:
  push:
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: rustup default 1.95.0 && rustup component add clippy rustfmt rust-src
      - run: .ci/run

  play:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-15, windows-2025]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - run: rustup default 1.95.0
      - run: cargo build --release --locked
      - name: Build a game, and hold its native code against the interpreter
        run: |
          export PATH="$PWD/target/release:$PATH"
          uxnc new gems
          cd gems
          uxnc --deny-warnings
          export UXNC_FRAMES=100 UXNC_REPLAY=tests/play.replay
          UXNC_SCREENSHOT=native.ppm ./gems
          UXNC_SCREENSHOT=interpreter.ppm UXNC_ENGINE=interpreter uxnc run
          cmp native.ppm interpreter.ppm
      - run: scripts/collect-players target players
      - uses: actions/upload-artifact@v4
        with:
          name: players-${{ matrix.os }}
          path: players

  players:
    if: startsWith(github.ref, 'refs/tags/v')
    # Debian serves the packages for arm64 from the same sources as its own.
    runs-on: ubuntu-24.04
    container: rust:1.95-bookworm
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
      - run: scripts/install-packages build players
      - run: scripts/build-all-players target
      - run: scripts/collect-players target players
      - uses: actions/upload-artifact@v4
        with:
          name: players-linux
          path: players

  archive:
    needs: [test, play, players]
    strategy:
      matrix:
        os: [ubuntu-22.04, macos-15, windows-2025]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - run: rustup default 1.95.0
      - if: runner.os == 'Linux'
        run: scripts/install-packages build
      - uses: actions/download-artifact@v4
        with:
          pattern: players-*
          merge-multiple: true
          path: players
      - run: cargo build --release --locked
        env:
          UXNC_READY_PLAYERS: ${{ github.workspace }}/players
      - run: scripts/dist target/release/uxnc${{ runner.os == 'Windows' && '.exe' || '' }} dist
      - uses: actions/upload-artifact@v4
        with:
          name: archive-${{ matrix.os }}
          path: dist

  release:
    needs: archive
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          pattern: archive-*
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --draft --title "$GITHUB_REF_NAME" ./*.tar.gz
        env:
          GH_TOKEN: ${{ github.token }}
