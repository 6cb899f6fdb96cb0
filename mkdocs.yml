site_name: crom-fast
site_dir: build/site
use_directory_urls: false
theme:
  name: material
  font: false
  features: [content.code.copy]
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
markdown_extensions: [pymdownx.highlight, pymdownx.superfences, {toc: {permalink: true, toc_depth: 3}}]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_if_no_docstring: true
            separate_signature: true
            merge_init_into_class: true
            inherited_members: true
            members: false
nav:
  - Start: README.md
  - equation.md
  - own-solver.md
  - results.md
  - solids.md
  - export.md
  - method.md
  - figures.md
  - limits.md
  - cases.md
  - formats.md
  - extending.md
  - machines.md
  - api.md
  - CONTRIBUTING.md
