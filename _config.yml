title: Seabird Population Dynamics
author: the Seabird Population Dynamics contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [_build, handouts, ".*", "**.ipynb_checkpoints", "**.pytest_cache"]

# The site is built from stored outputs; `make run` recomputes them.
execute:
  execute_notebooks: "off"

bibtex_bibfiles: [chapters/references.bib]

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

sphinx:
  local_extensions:
    seabird_book: _ext
  config:
    # Jupyter Book's own list, less Thebe, whose script fails on every page.
    extensions:
      - jupyter_book
      - myst_nb
      - seabird_book
      - sphinx-mathjax-offline
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_design
      - sphinx_external_toc
      - sphinx_reredirects
      - sphinx_togglebutton
      - sphinxcontrib.bibtex
    autodoc_default_options: {inherited-members: "tuple, BaseException"}
    autodoc_member_order: bysource
    # Importing these would take a fifth of the build.
    autodoc_mock_imports:
      [arviz_stats, numba, nutpie, patsy, pymc, pytensor, scipy, statsmodels]
    autodoc_typehints: description
    autodoc_typehints_description_target: documented
    bibtex_reference_style: author_year_round
    html_context: {default_mode: auto}
    html_domain_indices: false
    html_static_path: [_static]
    html_use_index: false
    myst_heading_anchors: 3
    napoleon_use_ivar: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_render_markdown_format: myst
    # An address that has been published keeps working.
    redirects:
      chapters/performance/colony: "samplers.html#one-colony"
      chapters/performance/compiling: "samplers.html"
      chapters/performance/guano-birds: "samplers.html#a-small-model-the-cormorant"
      chapters/performance/macaroni: "samplers.html#macaroni-penguins"
      chapters/performance/pygoscelis: "../performance.html#ricker-models"
      chapters/performance/readers: "../performance.html#reading-files"
      chapters/performance/recapture: "../performance.html#marked-birds"
      chapters/performance/shearwater: "../performance.html#matrix-models"
      chapters/performance/skua-petrel: "samplers.html#skuas-and-petrels"
    # These replace whatever Jupyter Book's own `html` section would set.
    html_theme_options:
      back_to_top_button: false
      extra_footer: Text and figures under CC BY 4.0; code under the MIT licence.
      max_navbar_depth: 2
      navbar_persistent: []
      search_bar_text: Search this book
      use_download_button: true
      use_fullscreen_button: false
