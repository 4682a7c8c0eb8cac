"""Joins the page's markup, style, scripts and data into one file."""

import json
import re
from collections.abc import Mapping, Sequence
from importlib import resources

# In the order in which they depend on one another.
_SCRIPTS = (
    "text.js",
    "panel.js",
    "faults.js",
    "zones.js",
    "panes.js",
    "plot.js",
    "player.js",
    "tables.js",
    "methods.js",
    "main.js",
)


def render_page(data: Mapping[str, object], sections: Sequence[str] = ()) -> str:
    """The page. Names reach it only inside `data`, and its scripts show them only as text.

    `sections` are markup, and go in as they are.
    """
    # Without a "<", no name can end the element that holds the data.
    encoded = json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    scripts = "\n".join(_asset(name) for name in _SCRIPTS)
    parts = {
        "style": f"<style>\n{_asset('page.css')}</style>",
        "data": f'<script id="data" type="application/json">{encoded}</script>',
        "sections": "\n".join(sections),
        "scripts": f'<script type="module">\n{scripts}</script>',
    }
    # One pass, so that a name which looks like a placeholder is never filled in.
    return re.sub(r"<!-- inline (\w+) -->", lambda match: parts[match[1]], _asset("page.html"))


def _asset(name: str) -> str:
    return (resources.files(__package__) / "assets" / name).read_text(encoding="utf-8")
