"""The site that `make docs` and Read the Docs build from these pages."""

import sys
from pathlib import Path

import fobos

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

project = "fobos"
author = "The fobos developers"
copyright = f"2026, {author}"
version = release = fobos.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "scripts.manual.extension",
]
live_pages = ["tutorials/*", "commands"]
myst_heading_anchors = 3
smartquotes = False  # they would turn an option's two hyphens into a dash

default_role = "py:obj"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings say more than Any does
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

copybutton_prompt_text = r">>> |\.\.\. "
copybutton_prompt_is_regexp = True
copybutton_selector = "div:not(.output) > div.highlight > pre"

html_title = f"fobos {version}"
html_theme = "sphinx_book_theme"
html_theme_options = {
    "use_download_button": False,
    "use_fullscreen_button": False,
    "home_page_in_toc": True,
    "navbar_persistent": [],  # the sidebar has a search box already
}
html_copy_source = False
html_static_path = ["_static"]
html_css_files = ["site.css"]
