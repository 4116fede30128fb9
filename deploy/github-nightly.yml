# Copy to .github/workflows/. The history lives in the Actions cache, which drops what is unused for a week.
name: nightly
on:
  schedule:
    - cron: "0 2 * * *"
  workflow_dispatch:
    inputs:
      accept:
        description: Make this night the baseline
        type: boolean
concurrency: nightly
permissions:
  contents: read
jobs:
  nightly:
    runs-on: ubuntu-24.04
    timeout-minutes: 360
    steps:
      - uses: actions/checkout@v4
      - run: sudo apt-get update && sudo apt-get install -y --no-install-recommends gnuradio python3-venv
      - run: make install
      - uses: actions/cache/restore@v4
        with:
          path: history
          key: history-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: history-
      - run: .venv/bin/tne nightly --history history ${{ inputs.accept && '--accept' || '' }}
      # A red night must be kept too, or the first bad one is forgotten.
      - if: always()
        uses: actions/cache/save@v4
        with:
          path: history
          key: history-${{ github.run_id }}-${{ github.run_attempt }}
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: trend
          path: |
            history/index.html
            history/history.json
            history/nights/*/junit.xml
