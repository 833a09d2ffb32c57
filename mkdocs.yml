site_name: termzoo
site_dir: build/site
strict: true
theme:
  name: readthedocs
  highlightjs: false
nav:
  - Choosing a model: index.md
  - Using it:
      - The outlook page: outlook.md
      - Data: data.md
      - Fitting and saving: fitting.md
      - Svensson curves: curves.md
      - Gaps and regressors: gaps.md
      - Analysis: analysis.md
      - Backtests: backtests.md
      - Clusters and containers: machines.md
      - Variants: variants.md
      - A model of your own: own-model.md
  - Models:
      - The forward-rate VAR: forward-rates.md
      - The no-arbitrage VAR: no-arbitrage.md
      - Dynamic Nelson-Siegel: nelson-siegel.md
      - The Minnesota VAR: minnesota.md
      - Regime switching: regime-switching.md
      - The expectations hypothesis: expectations.md
      - Breaks and risk premia: breaks.md
      - The TVP-VAR: tvp.md
  - Evidence:
      - Replications: replications.md
      - Benchmarks: benchmarks.md
  - Reference: reference.md
  - Contributing: contributing.md
validation:
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/view]
          options:
            docstring_style: numpy
            docstring_options: { warnings: false }
            show_root_heading: true
            show_source: false
            show_bases: false
            inherited_members: true
            merge_init_into_class: true
            filters: ["!^_", "!^(rv_op|name|stats_dtypes|update|setup_chain|step|dist)"]
