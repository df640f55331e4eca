name: Book

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    env:
      CHROMIUM: google-chrome  # on the runner already; Ubuntu's own Chromium is a snap
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0  # .ci/run builds each released book from its commit
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - name: Tell the book where its source is
        run: |
          sed -i.empty "s|^  url: \"\"$|  url: $GITHUB_SERVER_URL/$GITHUB_REPOSITORY|" _config.yml
          rm _config.yml.empty
          # Or the build record would report this as an uncommitted change.
          git update-index --assume-unchanged _config.yml
      - run: bash .ci/run
      - name: Keep the figures, above all when they have moved
        if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v7
        with:
          name: figures
          path: |
            _build/figures
            _build/claims.json
            _build/results.json
            _build/book.pdf
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  publish:
    # To publish, set Pages to deploy from GitHub Actions, and the variable PUBLISH_PAGES to true.
    if: github.ref == 'refs/heads/main' && vars.PUBLISH_PAGES == 'true'
    needs: check
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - id: pages
        uses: actions/deploy-pages@v5
