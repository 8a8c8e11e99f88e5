"""Sphinx settings: sphinx-build docs docs/_build"""

import tsdiag

project = "tsdiag"
release = tsdiag.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
myst_heading_anchors = 3
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
