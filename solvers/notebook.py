"""Whether we run in a notebook, and the HTML that we show there."""

import sys
from html import escape

from solvers.drawing.text import printable


def in_notebook() -> bool:
    """True in a Jupyter kernel, and not in IPython on a terminal."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def shown_as(error: BaseException, sentence: str) -> None:
    """Have IPython show a sentence in place of a traceback through our code."""
    if in_notebook():
        vars(error)["_render_traceback_"] = lambda: [sentence]


def element(tag: str, text: str, style: str = "") -> str:
    """One line of anyone's text, which stays text."""
    styled = f' style="{style}"' if style else ""
    return f"<{tag}{styled}>{escape(printable(text))}</{tag}>"


def output(*elements: str) -> str:
    """Without these classes, Jupyter would set what lies between two $ as a formula."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(elements)}</div>'
