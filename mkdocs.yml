site_name: frm-emulator
strict: true
use_directory_urls: false   # The pages open from the disk, with no server.
hooks: [docs/make_api.py]
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy, search.highlight]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences:
      custom_fences:
        - {name: mermaid, class: mermaid, format: !!python/name:pymdownx.superfences.fence_code_format ""}
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - offline   # Search works without a server.
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/make_api.py:FenceExamples]
            preload_modules: [algorithms, nodes, scenarios]
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}

nav:
  - Overview: index.md
  - Start:
      - frm.md
      - tutorial.md
      - realistic-link.md
      - limits.md
  - Input:
      - scenario-files.md
      - sensor-logs.md
      - channel-files.md
  - Running:
      - results.md
      - report.md
      - sweeps.md
      - long-runs.md
  - From code:
      - stepping.md
      - extending.md
      - learning.md
      - testing.md
  - The model:
      - protocol.md
      - channels.md
      - tracking.md
      - optimization.md
      - detection.md
  - Evidence:
      - validation.md
      - performance.md
  - Reference:
      - scenario-reference.md
      - api.md
      - api-emulator.md
      - api-emulator.sweep.md
      - api-emulator.report.md
      - api-emulator.gym.md
      - api-emulator.testing.md
      - api-scenarios.md
      - api-nodes.md
      - api-algorithms.md
  - Development:
      - architecture.md
      - contributing.md
