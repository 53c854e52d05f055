site_name: Coterie
site_dir: build/site
use_directory_urls: false  # so that the site also opens from the disk
strict: true
hooks: [tools/site_hooks.py]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false  # the site fetches nothing from elsewhere
  features: [navigation.footer, content.code.copy, search.highlight]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default }
    - { media: "(prefers-color-scheme: dark)", scheme: slate }
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }
nav:
  - Home: index.md
  - Start: [tutorial.md, your-database.md, install.md, choosing.md, glossary.md, examples.md]
  - Jobs:
      [group.md, planner.md, seating.md, assign.md, partition.md, embedding.md, sparsify.md, dominate.md,
       temporal.md, spread.md, cores.md, degeneracy.md, links.md, complete.md, peers.md]
  - Data: [loading.md, formats.md, datasets.md, captures.md, calendars.md, exchange.md]
  - Neo4j: [database.md, views.md, live.md]
  - Ways to ask: [graphs.md, cli.md, procedures.md, web.md]
  - Running it: [server.md, container.md, cluster.md]
  - Reference: [reference/queries.md, reference/python.md, reference/commands.md, reference/procedures.md]
  - Background: [performance.md, measurements.md, papers.md, methods.md, storage.md, contributing.md]
