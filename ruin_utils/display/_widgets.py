"""One output that is a widget in a running notebook, and something else on a page."""

from typing import Any


def show_widget(widget: Any, still: dict[str, str], **metadata: Any) -> None:
    """Display ``widget``, with ``still`` by MIME type for wherever no kernel runs."""
    import IPython.display

    # Written out because ipywidgets 7, which Colab has, does not offer its bundle.
    view = {"version_major": 2, "version_minor": 0, "model_id": widget.model_id}
    bundle = {"application/vnd.jupyter.widget-view+json": view, **still}
    show: Any = IPython.display.display
    show(bundle, raw=True, **metadata)
