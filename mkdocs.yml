# The manual's website. Build it with `make docs`, which first copies docs/ to docs_dir.
site_name: uavwsn
site_description: Collect data from wireless sensor networks with a fleet of drones
docs_dir: build/manual-source
site_dir: build/manual

nav:
  - index.md
  - Tutorials:
      - first-field.md
      - gateway.md
  - How-to guides:
      - Plan:
          - Keep out of zones: zones.md
          - Place heads among hills: hills.md
          - Use several launch sites: launch-sites.md
          - Describe your radio: radios.md
      - Fly:
          - Rehearse in a simulator: simulators.md
          - Set up and fly: deployment.md
          - Use the console: console.md
          - Troubleshoot: troubleshooting.md
      - Collect data:
          - Collect readings and files: readings.md
          - Turn readings into a table: table.md
          - Run heads on a battery: batteries.md
          - Use a microcontroller: microcontroller.md
      - Use it with ROS 2:
          - Drive the fleet from Python: programs.md
          - Use your own ROS 2 system: ros.md
      - Do research:
          - Fly your own method: methods.md
          - Compare methods: compare.md
          - Plan from Python: python-planning.md
          - Reproduce the paper: reproduce.md
  - Reference:
      - Glossary: glossary.md
      - Scenario keys and options: scenario.md
      - Sensor files: input-files.md
      - Zone files: zone-files.md
      - Terrain files: terrain-files.md
      - Outputs: outputs.md
      - Rules for readings: reading-rules.md
      - Rules for the table: table-rules.md
      - Rules for heads that sleep: sleep-rules.md
      - Autopilots: autopilots.md
      - Failures and alarms: failures.md
      - Topics and commands: topics.md
      - Python: python.md
      - Rules for your own methods: method-rules.md
      - The head protocol: head-protocol.md
  - Explanation:
      - Planning: planning.md
      - Terrain and separation: airspace.md
      - The model: model.md
      - Security: security.md
      - Benchmarks: benchmarks.md
      - Architecture: architecture.md

theme:
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default}
    - {media: "(prefers-color-scheme: dark)", scheme: slate}
extra_css: [manual.css]
extra:
  generator: false
  # docs/site/build.py writes this. Unless a name has "iframe-worker", one is taken from the internet.
  polyfills: [assets/instead-of-iframe-worker.js]

markdown_extensions:
  - attr_list
  - tables
  - pymdownx.superfences
  - pymdownx.highlight: {pygments_lang_class: true}
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            allow_inspection: false
            extensions: ["docs/site/python_names.py:CommentsAsDocstrings"]
            filters: ["!^_", "!^model_"]
            heading_level: 3
            inherited_members: true
            line_length: 80
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_attribute_values: false
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true
