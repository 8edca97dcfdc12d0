site_name: sifa
site_description: Tumour subclones, their tree and their copy-number changes

theme:
  name: material
  font: false  # the pages then load nothing from elsewhere
  features: [navigation.sections, navigation.footer, content.code.copy]

nav:
  - Home: index.md
  - Tutorials:
      - Whole genomes: tutorials/genomes.md
      - Exomes with calls: tutorials/exomes.md
      - From BAMs: tutorials/bams.md
      - A panel in plasma: tutorials/plasma.md
      - A real lung cancer: tutorials/tracerx.md
  - Guide:
      - Samples and depth: design.md
      - Inputs: inputs.md
      - Copy-number calls and purity: calls.md
      - Germline SNPs and depth: alleles.md
      - Reading the report: report.md
      - Routes of spread: spread.md
      - Cohorts: cohorts.md
      - Warnings: warnings.md
      - Workflows and containers: deployment.md
      - Upgrading: upgrading.md
  - Reference:
      - Configuration: configuration.md
      - Result files: results.md
      - Exports: exports.md
      - Python: python.md
  - Method:
      - The default model: method.md
      - How it is fitted: inference.md
      - The paper preset: paper.md
      - Accuracy and speed: accuracy.md
      - Architecture: architecture.md
      - Extending sifa: extending.md

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true
            docstring_section_style: list

markdown_extensions:
  - admonition
  - pymdownx.superfences
  - toc:
      permalink: true

validation:
  anchors: warn
  omitted_files: warn
