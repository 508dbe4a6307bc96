name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - uses: denoland/setup-deno@v2
        with:
          deno-version: 2.9.6
      - run: sudo env "PATH=$PATH" bash .ci/run # Postfix starts only as root.
      - run: deno task build:npm --builder dnt
      - name: Run the consumer test on the dnt build
        run: deno task test --filter tarball
        env:
          NPM_PACKAGE: npm
