site_name: qeckit
use_directory_urls: false
strict: true
hooks: [docs/make_site.py]
watch: [README.md, CONTRIBUTING.md, notebooks]
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]

markdown_extensions:
  - attr_list
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Overview: index.md
  - Tutorials:
      - tutorials/first-code.md
      - tutorials/matrix-to-figure.md
      - tutorials/state-vector.md
      - Notebooks:
          - tutorials/notebooks.md
          - notebooks/1-from-a-check-matrix.md
          - notebooks/2-a-correction-round.md
          - notebooks/3-logical-error-rates.md
          - notebooks/4-cliffords-and-logical-gates.md
          - notebooks/5-why-it-works.md
          - notebooks/6-a-study-of-an-ldpc-code.md
          - notebooks/7-from-raw-results-to-lambda.md
          - notebooks/8-computing-with-a-code.md
  - Guides:
      - guides/analyze.md
      - guides/search.md
      - guides/trace.md
      - guides/cliffords.md
      - guides/circuits.md
      - guides/schedules.md
      - guides/prepare.md
      - guides/logical-operations.md
      - guides/error-rates.md
      - guides/decoders.md
      - guides/long-runs.md
      - guides/thresholds.md
      - guides/figures.md
      - guides/own-circuits.md
      - guides/laboratory.md
  - Reference:
      - reference/glossary.md
      - reference/commands.md
      - api.md
      - reference/codes.md
      - reference/files.md
      - reference/noise.md
      - reference/decoders.md
      - reference/results.md
      - reference/shots.md
      - reference/limits.md
      - reference/upgrading.md
  - Methods:
      - methods/distance.md
      - methods/search.md
      - methods/circuits.md
      - methods/surgery.md
      - methods/detectors.md
      - methods/decoders.md
      - methods/rare-events.md
      - methods/fits.md
      - methods/bibliography.md
  - Benchmarks: benchmarks.md
  - Development:
      - architecture.md
      - contributing.md
