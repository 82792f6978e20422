"""Writes the blocks of a report as files, and the page that shows them."""

import re
import unicodedata
from dataclasses import replace
from functools import partial
from importlib import resources
from pathlib import Path

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from pipeline.report.blocks import Chart, Page, Table
from pipeline.report.folder import PAGE
from pipeline.report.latex import to_latex
from pipeline.report.spreadsheet import write_csv
from solvers.drawing.canvas import drawn, inline_svg, save
from solvers.drawing.text import fold, printable

_LONGEST_WORD = 48


def write_page(folder: Path, page: Page) -> None:
    taken: set[str] = set()
    drawings: dict[str, tuple[Markup, float]] = {}
    shown = []
    for section in page.sections:
        blocks = []
        for block in section.blocks:
            if isinstance(block, Table):
                block = replace(block, name=_file_name("table", block.name, taken))
                write_csv(block, folder / "tables" / f"{block.name}.csv")
                (folder / "tables" / f"{block.name}.tex").write_text(to_latex(block), "ascii")
            elif isinstance(block, Chart):
                block = replace(block, name=_file_name("chart", block.name, taken))
                with drawn(partial(_draw, chart=block)) as figure:
                    save(figure, folder / "figures" / f"{block.name}.pdf")
                    svg = inline_svg(figure, f"f{len(drawings)}")
                    drawings[block.name] = Markup(svg), figure.get_figwidth()
            blocks.append(block)
        shown.append(replace(section, blocks=blocks))

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"kind": lambda block: type(block).__name__, "printable": printable}
    environment.filters["breakable"] = _breakable
    html = environment.from_string(_asset("page.html")).render(
        **vars(replace(page, sections=shown)),
        drawings=drawings,
        style=Markup(_asset("page.css")),
        script=Markup(_asset("page.js")),
    )
    (folder / PAGE).write_text(html, "utf-8", "replace")


def _draw(figure: Figure, chart: Chart) -> None:
    """A figure's file has no caption that could warn."""
    chart.draw(figure)
    if chart.warning:
        figure.set_figheight(figure.get_figheight() + 0.2)
        figure.suptitle(
            "Warning: see the report before you use this figure", color="#A04000", fontsize=8.5
        )


def _breakable(text: str) -> Markup:
    """A cell's text. A table that is short of room may break it at a space and between the parts
    of a grid's variant, but not at a hyphen, nor inside any other word of ordinary length."""
    pieces = [
        Markup("<span>{}</span>").format(piece) if "-" in piece else piece
        for word in re.split(r"(?<=[, ])(?! )|(?=\[)", printable(text))
        for piece in fold(word, _LONGEST_WORD + word.endswith(" "))
    ]
    return Markup("<wbr>").join(pieces)


def _asset(name: str) -> str:
    return resources.files("pipeline.report").joinpath(name).read_text("utf-8")


def _file_name(kind: str, wish: str, taken: set[str]) -> str:
    """Safe in a path, a link and a LaTeX label, also where the file system ignores case."""
    plain = unicodedata.normalize("NFKD", wish).encode("ascii", "ignore").decode().lower()
    name = stem = "-".join(re.findall("[a-z0-9]+", plain))[:80]
    number = 1
    while f"{kind} {name}" in taken:
        number += 1
        name = f"{stem}-{number}"
    taken.add(f"{kind} {name}")
    return name
