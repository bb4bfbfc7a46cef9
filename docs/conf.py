"""How Sphinx builds the manual. The site needs no network: no web fonts, and no MathJax."""

import sys
from pathlib import Path

from seatime import __version__

sys.path.insert(0, str(Path(__file__).parent / "_tools"))

project = "seatime"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "reference"]
myst_heading_anchors = 4
smartquotes = False  # they would turn --out into a dash
highlight_language = "none"
default_role = "literal"

autodoc_default_options = {"members": True, "undoc-members": True}
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
toc_object_entries_show_parents = "hide"
maximum_signature_line_length = 90

html_theme = "furo"
html_title = f"seatime {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_copy_source = html_show_copyright = html_show_sphinx = False
html_show_search_summary = False  # a browser cannot fetch the summaries from file://
