"""The book's own Sphinx extension."""

from sphinx.application import Sphinx

from seabird_book import (
    alt_text,
    api,
    citations,
    exercises,
    glossary,
    glue,
    launch,
    sites,
    speed,
    tables,
    verdicts,
)


def setup(app: Sphinx) -> dict[str, bool]:
    citations.register()
    speed.allow_unions()
    app.connect("config-inited", launch.add_buttons)
    app.connect("builder-inited", speed.use_workers)
    app.connect("builder-inited", exercises.prepare_downloads)
    app.connect("source-read", glue.point_glue_at_notebook)
    app.connect("source-read", exercises.fold_solutions)
    app.connect("doctree-read", alt_text.describe_figures)
    app.connect("doctree-read", glossary.link_first_uses)
    app.connect("html-page-context", verdicts.style_page)
    # The theme makes its buttons at priority 501.
    app.connect("html-page-context", exercises.open_copies, priority=600)
    app.connect("build-finished", exercises.download_handouts)
    app.setup_extension("sphinx.ext.autodoc")
    app.connect("autodoc-process-signature", api.hide_private_constructor)
    # Napoleon writes the fields at priority 500.
    app.connect("autodoc-process-docstring", api.split_attributes, 600)
    app.connect("doctree-read", api.join_alike)
    app.add_directive("data-sources", tables.DataSources)
    app.add_directive("benchmark", tables.Benchmark)
    app.add_directive("locator", sites.Locator)
    app.add_directive("sites", sites.Sites)
    return {"parallel_read_safe": True}
