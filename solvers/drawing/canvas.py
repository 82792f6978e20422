"""Matplotlib figures in the report's style, without pyplot and with no setting left changed."""

import io
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.layout_engine import ConstrainedLayoutEngine

from solvers.drawing.text import fold, shorten

#: Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
INK, FAINT = "#222222", "#C8C8C8"
WIDTH = 7.5  # inches
#: The gid of an artist with so many shapes that the page holds it as a picture.
BULK = "bulk"

_OTHER_SCRIPTS = ("Noto Sans CJK JP", "Arial Unicode MS", "WenQuanYi Zen Hei", "Microsoft YaHei")
_STYLE = {
    "text.parse_math": False,
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.edgecolor": "#555555",
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-7, 10),
    "grid.color": "#E6E6E6",
    "hatch.linewidth": 0.6,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "lines.markersize": 5,
    "savefig.dpi": 170,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "shoplab",
}
_NO_DATE: dict[str, dict[str, None]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_SETTINGS_IN_USE = threading.RLock()


def label(name: str, width: int = 30) -> str:
    """A user's name, on at most three lines."""
    return "\n".join(fold(shorten(name, 5 * width // 2), width))


@contextmanager
def drawn(draw: Callable[[Figure], None]) -> Iterator[Figure]:
    """Matplotlib has only global settings. Ours hold while the figure lives, the user's after."""
    installed = {font.name for font in fontManager.ttflist}
    fonts = ["DejaVu Sans", *(name for name in _OTHER_SCRIPTS if name in installed), "sans-serif"]
    style: Any = {**matplotlib.rcParamsDefault, **_STYLE, "font.family": fonts}
    for key in "backend", "interactive":
        style.pop(key, None)
    with _SETTINGS_IN_USE, matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure()
        FigureCanvasAgg(figure)  # measures the text
        draw(figure)
        ConstrainedLayoutEngine().execute(figure)  # once, and not again for each format
        yield figure


def save(figure: Figure, path: Path) -> None:
    form = path.suffix.lower()[1:]
    figure.savefig(path, format=form, metadata=_NO_DATE.get(form))


def png(figure: Figure) -> bytes:
    """For a screen."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=144)
    return buffer.getvalue()


def inline_svg(figure: Figure, prefix: str) -> str:
    """An <svg> element that can share a page with others: its ids start with `prefix`."""
    for artist in figure.findobj(lambda artist: artist.get_gid() == BULK):
        artist.set_rasterized(True)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg")
    root = ElementTree.fromstring(buffer.getvalue())
    used = set()
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {key.rpartition("}")[2]: text for key, text in element.attrib.items()}
        # A <style> would apply to the whole page.
        element[:] = [child for child in element if not child.tag.endswith(("}metadata", "}style"))]
        for key, text in element.attrib.items():
            if found := re.search(r"(?:^|url\()#([a-z]\w{10})\b", text):
                used.add(found[1])
                element.set(key, text.replace(f"#{found[1]}", f"#{prefix}-{found[1]}"))
        element.tail = None
    for element in root.iter():
        if (name := element.attrib.pop("id", None)) in used:
            element.set("id", f"{prefix}-{name}")
    root.attrib = {"viewBox": root.attrib["viewBox"], "aria-hidden": "true"}
    return ElementTree.tostring(root, encoding="unicode")
