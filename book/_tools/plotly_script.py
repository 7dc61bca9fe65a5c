"""A Sphinx extension that ships Plotly's script once, and loads it on the page with sliders."""

import os
from importlib.resources import files


def _copy_script(app, config):
    config.html_static_path.append(
        str(files("plotly") / "package_data" / "plotly.min.js")
    )


def _load_script(app, page, *_):
    if page.endswith("/play"):
        app.add_js_file("plotly.min.js")


def setup(app):
    # The page's kernel then leaves out its own copy.
    os.environ["PLOTLY_SCRIPT_IS_LOADED"] = "1"
    app.connect("config-inited", _copy_script)
    app.connect("html-page-context", _load_script)
