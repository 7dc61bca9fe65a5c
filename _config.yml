title: The fudge factor for primordial black holes
author: the pbhlib developers
copyright: "2026"

only_build_toc_files: true
exclude_patterns: [".*", "venv", "_build", "**/.ipynb_checkpoints"]

execute:
  execute_notebooks: inline  # no cache to go stale, and prose can quote computed numbers
  stderr_output: error
  eval_regex: ".*"
  timeout: 300

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath]

bibtex_bibfiles: [book/references.bib]

sphinx:
  extra_extensions:
    - sphinx-mathjax-offline
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
  local_extensions:
    plotly_script: book/_tools
  config:
    bibtex_reference_style: author_year
    autodoc_member_order: bysource
    autodoc_typehints: none
    napoleon_use_ivar: true
    napoleon_attr_annotations: false
    nb_merge_streams: true
    html_css_files: [book.css]
    nitpick_ignore_regex: [["py:class", ".*"]]
    html_static_path: [book/_static]
    html_theme_options:
      navbar_persistent: []  # a second search bar would also break the menu on a phone
      use_download_button: true
