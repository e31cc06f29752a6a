# `make site` builds the manual into site/. The site loads nothing from another host.
site_name: codaflow
site_description: Seismic velocity changes (dv/v) from ambient noise
strict: true
use_directory_urls: false  # so that the pages also open from a disk; only the search needs a server

theme:
  name: readthedocs
  custom_dir: tools/docs/website/theme
  highlightjs: false  # it would come from another host
  navigation_depth: 2
extra_css: [manual.css]

hooks:
  - tools/docs/website/equations.py
  - tools/docs/website/like_github.py
markdown_extensions: [sane_lists]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Overview: index.md
  - Getting started:
      - Tutorial: tutorial.md
      - Choosing settings and reading the result: choosing.md
      - Work in a notebook: notebook.md
      - Moving from MSNoise: msnoise.md
  - How to bring in data:
      - Waveform archives: sources.md
      - Data centres: data-centres.md
      - Other programs' correlations: correlations.md
      - Station metadata: metadata.md
      - Weather files: weather.md
      - Earthquake catalogues: catalogs.md
  - How to monitor:
      - Daily operation: operation.md
      - Findings and alerts: findings.md
      - Faults of stations: stations.md
      - The report and the figures: report.md
      - Exports: exports.md
  - Methods:
      - From noise to dv/v: methods.md
      - Weather and slow changes: explaining.md
      - Station groups: groups.md
      - Maps: maps.md
      - Frequency and depth: depth.md
      - Noise levels and tremor: noise.md
      - dv/v and earthquakes: events.md
      - Related zones: zones.md
      - Repeated shots: records.md
      - Earthquake or blast: discrimination.md
      - Accuracy: accuracy.md
      - Real data sets: data.md
  - Reference:
      - Settings: settings.md
      - Commands: commands.md
      - Python: api.md
      - The store: store.md
      - Performance: performance.md
      - Architecture: architecture.md
      - Development: development.md
