# Copy to .github/workflows/ in the repository that holds mechanism.fac, or put in your mechanism's path.
# Its requirements.txt names the tropomech release, wheel or git URL to install.
name: Mechanism
on: pull_request

permissions:
  contents: read
  pull-requests: write

jobs:
  compare:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/checkout@v4
        with:
          ref: ${{ github.event.pull_request.base.sha }}
          path: base
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install -r requirements.txt

      - name: Compare with the base branch
        run: tropomech compare base/mechanism.fac mechanism.fac -o report

      # The steps below also run when a change is outside the band or untested, which is exit status 1.
      - name: Show the report
        if: ${{ !cancelled() && hashFiles('report/report.md') != '' }}
        run: cat report/report.md >> "$GITHUB_STEP_SUMMARY"
      - name: Comment on the pull request
        if: ${{ !cancelled() && hashFiles('report/report.md') != '' && !github.event.pull_request.head.repo.fork }}
        env:
          GH_TOKEN: ${{ github.token }}
        run: gh pr comment ${{ github.event.number }} --edit-last --create-if-none --body-file report/report.md
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: mechanism-report
          path: report/
