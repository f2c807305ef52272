"""Sphinx's settings. `make docs` builds the manual and the API reference into build/manual."""

import re
from pathlib import Path

import diffmap
from diffmap.study.config.study import KEYS, description_of

project = html_title = "diffmap"
release = diffmap.__version__
html_theme = "furo"
html_show_copyright = html_copy_source = False

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["html_image"]
myst_heading_anchors = 3
smartquotes = False  # it would turn --flag into a dash
highlight_language = "pycon"
default_role = "code"  # `name` in a docstring, as in Markdown

autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
maximum_signature_line_length = 90
python_use_unqualified_type_names = True
napoleon_google_docstring = False
napoleon_custom_sections = ["Returns"]  # sentences, not a list of types
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

MARKDOWN_LINK = re.compile(r"\[([^\]]+)\]\([^)]*\)")


def adapt_to_the_site(app, page, source):
    """The README is the first page; links to the repository's other files become plain text."""
    if page == "index":
        readme = (Path(app.srcdir).parent / "README.md").read_text(encoding="utf-8")
        readme = re.sub(r"\]\((?!docs/|http|#)", "](../", readme)
        source[0] = re.sub(r'(\]\(|src=")docs/', r"\1", readme) + "\n" + source[0]
    source[0] = re.sub(r"\[([^\]]+)\]\(\.\./[^)]*\)", r"\1", source[0])


def shorten_study_signature(app, what, name, obj, *_):
    """Its fields' validators would fill a page."""
    return ("(**settings)", None) if obj is diffmap.Study else None


def list_study_settings(app, what, name, obj, options, lines):
    """Each setting, inherited or not, from its one description."""
    if obj is diffmap.Study:
        for key in KEYS:
            lines.append(f":param {key}: " + MARKDOWN_LINK.sub(r"\1", description_of(key)))
        lines.append("")


def skip_listed_settings(app, what, name, obj, *_):
    """Pydantic's own attribute, and the fields that `list_study_settings` has described."""
    documenting_study = app.env.current_document.autodoc_class == "Study"
    return True if documenting_study and name in (*KEYS, "model_config") else None


def setup(app):
    app.connect("source-read", adapt_to_the_site)
    app.connect("autodoc-process-signature", shorten_study_signature)
    app.connect("autodoc-process-docstring", list_study_settings)
    app.connect("autodoc-skip-member", skip_listed_settings)
