site_name: termzoo
site_dir: build/site
strict: true
use_directory_urls: false
theme:
  name: material
  font: false
  palette: { primary: white, accent: blue }
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [site.css]
hooks: [tools/site_hooks.py]
markdown_extensions:
  - md_in_html
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }
nav:
  - Start here: index.md
  - Tutorials:
      - From a file to an outlook: tutorials/outlook.md
      - A first variant: tutorials/variant.md
      - A model of your own: tutorials/own-model.md
      - Gallery of notebooks: gallery/index.md
  - How to:
      - Read your data: data.md
      - Make an outlook page: outlook.md
      - Fit, forecast and save: fitting.md
      - Act on a warning: warnings.md
      - Summarise and plot: displays.md
      - Handle gaps and regressors: gaps.md
      - Trace shocks and scenarios: analysis.md
      - Run a backtest: backtests.md
      - Change a model: variants.md
      - Write a model: own-model.md
      - Run on a cluster: machines.md
      - Open our files in R and MATLAB: other-languages.md
      - Come from another package: other-packages.md
  - Models:
      - The forward-rate VAR: forward-rates.md
      - Svensson curves: curves.md
      - Dynamic Nelson-Siegel: nelson-siegel.md
      - Term premia: term-premia.md
      - The shadow rate: shadow-rate.md
      - The no-arbitrage VAR: no-arbitrage.md
      - The Minnesota VAR: minnesota.md
      - The TVP-VAR: tvp.md
      - Regime switching: regime-switching.md
      - The expectations hypothesis: expectations.md
      - Breaks and risk premia: breaks.md
  - Reference:
      - Overview: reference.md
      - Models: reference/models.md
      - Diagnostics: reference/diagnostics.md
      - Data: reference/data.md
      - Distributions: reference/ops.md
      - Step methods: reference/samplers.md
      - Replications: replications.md
      - Benchmarks: benchmarks.md
      - Contributing: contributing.md
not_in_nav: |
  gallery/*.md
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/view]
          options:
            extensions: [tools/site_docstrings.py]
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warnings: false }
            show_root_heading: true
            show_source: false
            show_bases: false
            inherited_members: true
            merge_init_into_class: true
            filters: ["!^_", "!^(rv_op|name|stats_dtypes_shapes|update|setup_chain|step|dist)$"]
