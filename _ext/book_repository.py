"""The buttons above a page: Binder, the repository, and the notebook to download.

The first two are left out when the build knows no repository.
"""

import os
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.errors import ConfigError
from sphinx.util.docutils import ReferenceRole

from edition.contents import read_contents
from edition.files import FOLDER, save
from edition.pages import make_edition
from edition.repository import Repository, find_repository


def configure(app: Sphinx, config: Config) -> None:
    try:
        found = find_repository(Path(app.srcdir), os.environ)
    except ValueError as error:
        raise ConfigError(str(error)) from None
    config.book_repository = tuple(found or ())
    config.html_theme_options.update(launch_buttons={}, repository_url="")


def add_buttons(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: Any
) -> None:
    if not app.config.book_repository or "header_buttons" not in context:
        return
    repository = Repository(*app.config.book_repository)
    buttons = [_button("Source repository", repository.url, "fas fa-code-branch")]
    if context.get("page_source_suffix") == ".ipynb":
        link = repository.binder_link(f"{FOLDER}/{Path(page).name}.ipynb")
        buttons.insert(0, _button("Launch on Binder", link, "fas fa-rocket", "Binder"))
    context["header_buttons"][:0] = buttons


def _button(tooltip: str, url: str, icon: str, text: str = "") -> dict[str, str]:
    label = tooltip.lower().replace(" ", "-")
    fields = {"url": url, "tooltip": tooltip, "icon": icon, "text": text}
    return {"type": "link", "label": label, **fields}


def offer_notebooks(app: Sphinx, error: Exception | None) -> None:
    """Make each chapter's download button save its plain notebook.

    The theme's button has no ``download`` attribute, so a browser shows the JSON.
    """
    if error or app.builder.format != "html":
        return
    root, site = Path(app.srcdir), Path(app.outdir)
    found = app.config.book_repository
    edition = make_edition(root, Repository(*found) if found else None)
    (site / FOLDER).mkdir(exist_ok=True)
    for page in read_contents(root):
        if page.path.suffix == ".ipynb" and page.name in edition:
            save(edition[page.name], site / FOLDER / page.name)
            source = page.path.relative_to(root)
            path = site / source.with_suffix(".html")
            text = path.read_text(encoding="utf-8").replace(
                f'_sources/{source.as_posix()}" target="_blank"',
                f'{FOLDER}/{page.name}" download="{page.name}"',
            )
            path.write_text(text, encoding="utf-8")


class BinderRole(ReferenceRole):
    """``{binder}`text <path>``` links to a file in Binder, or leaves nothing."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        if not self.config.book_repository:
            return [], []
        link = Repository(*self.config.book_repository).binder_link(self.target)
        return [nodes.reference(self.rawtext, self.title, refuri=link)], []


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_config_value("book_repository", (), "env")
    app.add_role("binder", BinderRole())
    app.connect("config-inited", configure)
    app.connect("html-page-context", add_buttons, priority=600)
    app.connect("build-finished", offer_notebooks)
    return {"parallel_read_safe": True}
