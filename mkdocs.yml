# The manual as a site: pip install ".[docs]", then mkdocs serve. It loads nothing from other hosts.
site_name: brwfit
site_dir: build/site
use_directory_urls: false
hooks: [scripts/docs/site_links.py]
watch: [README.md, brwfit]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
extra:
  generator: false

validation:
  absolute_links: warn
  anchors: warn
  unrecognized_links: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/photograph.md
      - tutorials/time-lapse.md
      - tutorials/mutant.md
      - tutorials/own-rule.md
  - gallery.md
  - planning.md
  - Using brwfit:
      - sizes.md
      - photographs.md
      - plates.md
      - review.md
      - files.md
      - series.md
      - recordings.md
      - films.md
      - growth.md
      - intervals.md
      - cues.md
      - forecasts.md
      - results.md
      - contrasts.md
      - screens.md
      - own-models.md
      - studies.md
  - Reference:
      - model.md
      - observables.md
      - python.md
      - api.md
      - verification.md
      - realism.md
      - repository/studies/README.md
      - architecture.md
      - repository/CHANGELOG.md
