title: Power Control for Cooperative OFDMA
author: The coopofdma developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", build, coopofdma, dist, docs, tests, venv, README.md, CONTRIBUTING.md]

# The pages on running and citing give this address. The GitHub workflow fills it in if it is empty.
repository:
  url: ""
  branch: main

# This is for plain `jupyter-book build .`. `coopofdma build` runs each .ipynb with papermill.
execute:
  execute_notebooks: force
  timeout: -1
  raise_on_error: true
  show_tb: true
  stderr_output: remove  # progress notes; a Python warning fails its chapter instead

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

latex:
  use_jupyterbook_latex: false

bibtex_bibfiles: [references.bib]

sphinx:
  recursive_update: true  # so that `repository`, `launch_buttons` and `html` reach the theme
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx-mathjax-offline
    - coopofdma.book.extension
  config:
    language: en
    numfig: false  # figures and equations keep the paper's numbers
    default_role: code
    autodoc_member_order: bysource
    autodoc_typehints: none
    napoleon_custom_sections: [[Attributes, params_style]]  # so that `a, b:` names two
    napoleon_use_param: false
    toc_object_entries: false
    html_context: {default_mode: auto}
    html_show_search_summary: false  # a browser cannot fetch the summaries from file://
    myst_heading_anchors: 3
    nb_render_markdown_format: myst
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    html_theme_options:
      navbar_persistent: []
      search_bar_text: Search this book
      use_download_button: true
