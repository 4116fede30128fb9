site_name: tne
site_dir: build/site
# So that the pages also open from a folder, with no server.
use_directory_urls: false
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
plugins: [search]
markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true}
# With --strict, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Tutorial: tutorial.md
  - upgrading.md
  - Running studies: [scenarios.md, running.md, campaigns.md, experiments.md, requirements.md, regression.md, exchange.md]
  - Results: [figures.md, steady.md, bound.md, explaining.md, results.md, logs.md]
  - Protocols: [protocol.md, coding.md, baselines.md, routing.md, rates.md, spectrum.md, plugins.md, learning.md, paper.md]
  - Channels and labs: [channels.md, testbed.md, lab.md, devices.md, traffic.md]
  - Reference: [reference/commands.md, reference/settings.md, reference/figures.md, reference/frames.md, performance.md]
  - For contributors: [architecture.md]
