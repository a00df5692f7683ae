# `mkdocs build` writes the manual to site/, with reference pages from the docstrings. It needs the extra `docs`.
site_name: eosn-offload
strict: true
use_directory_urls: false  # so that it can be read without a server
theme:
  name: readthedocs
  highlightjs: false
hooks: [docs/site.py]
exclude_docs: site.py
validation:
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            merge_init_into_class: true
            inherited_members: true
nav:
  - index.md
  - The paper: [reproduction.md, model.md]
  - Your own satellites: [inputs.md, scenarios.md, solvers.md, results.md, pictures.md, notebooks.md, orbits.md]
  - The next paper: [extending.md, sweeps.md, online.md, bound.md]
  - Real missions: [spacecraft.md, flow.md, mission.md, answers.md, operations.md, flow-solvers.md]
  - To look up: [glossary.md, reference.md, performance.md, architecture.md]
