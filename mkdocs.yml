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
      - tutorials/plates.md
      - tutorials/film.md
      - tutorials/fit.md
      - tutorials/own-rule.md
  - How to:
      - how-to/plan-an-experiment.md
      - how-to/measure-plates.md
      - how-to/fix-an-outline.md
      - how-to/compare-strains.md
      - how-to/measure-a-film.md
      - how-to/find-cues.md
      - how-to/fit-a-film.md
      - how-to/fit-plates.md
      - how-to/manage-a-search.md
      - how-to/use-your-own-model.md
      - how-to/use-a-cluster.md
  - Reference:
      - reference/glossary.md
      - reference/images.md
      - reference/films.md
      - reference/tables.md
      - reference/growth-rules.md
      - reference/observables.md
      - reference/model.md
      - reference/gallery.md
      - reference/results.md
      - reference/studies.md
      - reference/targets.md
      - python.md
      - reference/api.md
  - Methods and their accuracy:
      - methods/index.md
      - methods/outlines.md
      - methods/films.md
      - methods/tracing.md
      - methods/cues.md
      - methods/contrasts.md
      - methods/simulator.md
      - methods/search.md
      - methods/realism.md
      - methods/verdict.md
      - methods/posterior.md
      - methods/mechanisms.md
      - methods/growth-fit.md
      - methods/intervals.md
      - methods/forecasts.md
      - methods/scaling.md
      - repository/studies/README.md
  - The project:
      - architecture.md
      - repository/CONTRIBUTING.md
      - repository/CHANGELOG.md
