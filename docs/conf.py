"""Sphinx settings: sphinx-build docs docs/_build"""

import tsdiag
from tsdiag.core.bibliography import SOURCES

project = "tsdiag"
release = tsdiag.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
myst_heading_anchors = 3
myst_enable_extensions = ["substitution"]
myst_substitutions = {"bibliography": "\n".join(f"- {source}" for source in SOURCES.values())}
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
