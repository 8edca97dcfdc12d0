site_name: sifa
site_description: Tumour subclones, their tree and their copy-number changes

theme:
  name: material
  font: false  # the pages then load nothing from elsewhere

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]

markdown_extensions:
  - admonition
  - pymdownx.superfences
  - toc:
      permalink: true

validation:
  anchors: warn
  omitted_files: warn
