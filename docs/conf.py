"""How Sphinx makes the manual that the zip carries. scripts/manual.py runs it."""

from __future__ import annotations

import re

from sphinx.application import Sphinx

project = "Thalweg"
extensions = ["myst_parser"]
myst_heading_anchors = 4
myst_enable_extensions = ["html_image"]
smartquotes = False  # which would turn the -- of a command into a dash
highlight_language = "none"
suppress_warnings = ["misc.highlighting_failure"]  # a block in a language that it does not know stays plain

html_title = "Thalweg manual"
html_favicon = "../icons/thalweg.svg"
html_theme = "alabaster"
html_theme_options = {"page_width": "1200px", "body_max_width": "none", "font_family": "sans-serif"}
html_sidebars = {"**": ["about.html", "searchfield.html", "navigation.html"]}
html_copy_source = html_show_copyright = html_show_sphinx = html_use_index = False


def setup(app: Sphinx) -> None:
    app.connect("source-read", _list_pages)


def _list_pages(_app: Sphinx, page: str, source: list[str]) -> None:
    """The sidebar has the pages of the first page's lists, in their order."""
    if page == "index":
        pages = re.findall(r"^- \[.*?\]\(([\w/-]+)\.md\)", source[0], re.MULTILINE)
        source[0] += "\n".join(["\n```{toctree}", ":hidden:", *pages, "```"])
