title: Ruin and Rare Events
author: The authors of Ruin and Rare Events
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", assignments/source, tests]

execute:
  execute_notebooks: cache
  timeout: 300

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath]

bibtex_bibfiles: [chapters/references.bib]

# _ext/book_repository.py fills in the repository and the Binder button.
launch_buttons:
  notebook_interface: jupyterlab

latex:
  latex_engine: xelatex
  latex_documents:
    targetname: ruin-and-rare-events.tex

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx-mathjax-offline
    - sphinx_exercise
    - sphinx_proof
  local_extensions:
    book_appendices: _ext
    book_cache: _ext
    book_cells: _ext
    book_citations: _ext
    book_front: _ext
    book_index: _ext
    book_pages: _ext
    book_parallel: _ext
    book_print: _ext
    book_reference: _ext
    book_repository: _ext
    book_search: _ext
    book_solutions: _ext
  config:
    language: en
    html_favicon: _static/logo.svg
    html_show_copyright: false
    html_scaled_image_link: false
    # The subject index and the reference take the place of Sphinx's indices.
    html_use_index: false
    html_domain_indices: false
    html_context:
      default_mode: auto
    html_theme_options:
      search_bar_text: Search the book
      home_page_in_toc: true
      toc_title: On this page
      logo:
        image_light: _static/logo.svg
        image_dark: _static/logo.svg
        text: Ruin and Rare Events
        alt_text: ""
      navigation_with_keys: false
      use_fullscreen_button: false
      pygments_light_style: github-light-high-contrast
      pygments_dark_style: github-dark-high-contrast
    # Pages show a slider's stored frames, and load no widget script.
    nb_ipywidgets_js: {}
    nb_mime_priority_overrides:
      - [html, "application/vnd.jupyter.widget-view+json", 100]
    nb_merge_streams: true
    nb_execution_show_tb: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    # A solution's title is then no link, so that a tap on it unfolds the solution.
    exercise_style: solution_follow_exercise
    togglebutton_hint: Show
    togglebutton_hint_hide: Hide
    # An example is copied without its prompts and outputs.
    copybutton_prompt_text: '>>> |\.\.\. '
    copybutton_prompt_is_regexp: true
    bibtex_default_style: plain
    bibtex_reference_style: author_year_round
    autodoc_typehints: none
    autodoc_member_order: bysource
    autodoc_preserve_defaults: true
    napoleon_google_docstring: false
    napoleon_use_ivar: true
    napoleon_use_param: false
    napoleon_use_rtype: false
    default_role: py:obj
    toc_object_entries_show_parents: hide
    # Types of other libraries have no page here to link to.
    nitpick_ignore_regex: [["py:.*", ".*"]]
