"""Sphinx settings. The site builds offline."""

import skdcp

project = "skdcp"
copyright = "2026, the skdcp developers"
release = skdcp.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
myst_heading_anchors = 3
default_role = "literal"

autodoc_typehints = "none"
numpydoc_show_class_members = False

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "filename_pattern": r"\.py",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "write_computation_times": False,
}

html_theme = "pydata_sphinx_theme"
html_title = "skdcp"
html_show_sourcelink = False
html_theme_options = {
    "header_links_before_dropdown": 7,
    "secondary_sidebar_items": [],  # The pages are short, and their tables need the width.
}
html_sidebars = {"limits": [], "contributing": []}
