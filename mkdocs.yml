# `mkdocs serve` shows the manual as a site, and `mkdocs build` writes it to build/site/.
site_name: K-Sil
site_description: Silhouette-weighted k-means, and a benchmark that checks its paper
site_dir: build/site
use_directory_urls: false  # So that the built pages open from disk too.
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md  # The README; see the hook.
  - Installing: install.md
  - Tutorials:
      - A customer file to a report: tutorial-analyst.md
      - A new method to a table: tutorial-researcher.md
  - Clustering your data:
      - The command: command.md
      - Steering: steering.md
      - files.md
      - defaults.md
      - estimator.md
      - speed.md
      - dask.md
  - Comparing methods:
      - benchmark.md
      - leaderboard.md
      - datasets.md
      - results.md
      - The paper: paper.md
      - Extending: extending.md
  - Python reference:
      - Overview of ksil: api.md
      - reference/recipe.md
      - reference/estimator.md
      - reference/metrics.md
      - Overview of the benchmark: api-benchmark.md
      - reference/experiments.md
      - reference/baselines.md
  - glossary.md
  - architecture.md
not_in_nav: /results/
exclude_docs: /site/hooks.py

hooks: [docs/site/hooks.py]
watch: [README.md]
extra_css: [site/style.css]
extra:
  generator: false
theme:
  name: material
  font: false  # The reader's own fonts: nothing is fetched from elsewhere.
  features: [content.code.copy, navigation.footer, navigation.sections]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey, accent: deep orange}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey, accent: deep orange}
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_unknown_params: false}
            merge_init_into_class: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_toc_entry: true
            show_source: false
