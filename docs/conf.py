"""Sphinx settings. Build with ``sphinx-build -W docs docs/_build``."""

import dataclasses

import scipy_ext
from scipy_ext._lib.results import Result

project, release = "scipy_ext", scipy_ext.__version__
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
exclude_patterns = ["_build"]
templates_path = ["_templates"]
default_role = "code"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
add_module_names = False
numpydoc_show_class_members = False

html_theme = "pydata_sphinx_theme"
html_title = f"scipy_ext {release}"
html_show_copyright = html_show_sourcelink = False
# Wide tables need the room of the sidebar on the right.
html_theme_options = {
    "secondary_sidebar_items": {"**": ["page-toc"], "distributions": [], "performance": []}
}


def hide_constructors_of_results(app, what, name, obj, options, signature, returns):
    is_result = what == "class" and issubclass(obj, Result) and dataclasses.is_dataclass(obj)
    return ("", None) if signature and is_result else None


def setup(app):
    app.connect("autodoc-process-signature", hide_constructors_of_results)
