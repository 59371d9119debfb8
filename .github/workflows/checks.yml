# These jobs run the scripts that .ci/run calls, side by side.
name: Checks

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: '17 3 * * 1'
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.event_name }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  static:
    name: Lint and types
    runs-on: ubuntu-latest
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 20
          cache: npm
      - run: npm ci --include=dev
      - run: npm run lint
      - run: npm run typecheck
      - run: npm run api

  test:
    name: Specs on Node ${{ matrix.node }}
    runs-on: ubuntu-latest
    timeout-minutes: 10
    strategy:
      fail-fast: false
      matrix:
        node: [20, 22, 24]
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: ${{ matrix.node }}
          cache: npm
      - run: npm ci --include=dev
      - run: npm test

  integration:
    name: Integration (${{ matrix.suite }})
    runs-on: ubuntu-latest
    # .ci/install-programs installs Debian's packages, so the job runs in a Debian image.
    container:
      image: node:20-bookworm
      options: --init
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        suite: [package, queue, outbox, nestjs, tracing, rabbitmq, frameworks]
    steps:
      - uses: actions/checkout@v5
      # A spec runs git in the checkout, which belongs to another user than the container's.
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/install-programs
      - run: npm run test:${{ matrix.suite }}

  full-matrix:
    name: Every library on every database
    if: github.event_name == 'schedule' || github.event_name == 'workflow_dispatch'
    runs-on: ubuntu-latest
    container:
      image: node:20-bookworm
      options: --init
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      # The specs use micromamba to install MySQL, which Debian doesn't have.
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: .ci/install-programs
      - run: npm run test:matrix
