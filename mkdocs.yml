site_name: gpugeo
site_description: Geolocation of satellite swaths on CPUs and GPUs
site_dir: build/site
use_directory_urls: false
exclude_docs: "*.py"
hooks: [docs/generate.py]
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy, search.highlight]
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warnings: false }
            docstring_section_style: list
            heading_level: 3
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            filters: ["!^_"]
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
nav:
  - Start here: index.md
  - Guides:
      - guides/first-swath.md
      - guides/describe-your-own-sounder.md
      - guides/correct-a-product.md
      - guides/reprocess-a-record.md
      - guides/grid-a-temperature.md
      - guides/terrain-for-an-imager.md
      - guides/when-to-use-a-gpu.md
  - What goes in:
      - reference/conventions.md
      - reference/instruments.md
      - reference/orbits.md
      - reference/attitude.md
      - reference/times.md
      - reference/terrain.md
      - reference/text-files.md
  - What comes out:
      - reference/output.md
      - reference/per-scan.md
      - reference/lazy.md
  - Products and analysis:
      - reference/granules.md
      - reference/analysis.md
      - reference/maps.md
      - reference/overpasses.md
      - reference/fit-model.md
      - reference/fit-attitude.md
      - reference/geostationary.md
      - reference/toolkit.md
  - Whole records:
      - reference/reprocessing.md
      - reference/gpu.md
      - reference/docker.md
  - Commands and functions:
      - reference/commands.md
      - reference/python.md
  - Background:
      - validation.md
      - performance.md
      - algorithms.md
      - misprints.md
      - untested.md
      - architecture.md
