"""A table as LaTeX that needs only booktabs, and is plain ASCII whatever the names hold."""

import re
import unicodedata

from pipeline.report.blocks import Column, Table
from pipeline.report.latex_layout import Style, Tabular, cell_lines, heading_lines, lay_out
from solvers.drawing.text import printable

#: LaTeX gives up at 52 waiting floats.
_FLOATS_AT_ONCE = 16

_GREEK = """alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi - pi rho
varsigma sigma tau upsilon varphi chi psi omega"""
_SIGNS = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    # After the \\ that ends a row, a bare [ or * would be read as its option.
    **{sign: f"{{{sign}}}" for sign in "[]*"},
    **{chr(0x3B1 + at): f"$\\{name}$" for at, name in enumerate(_GREEK.split()) if name != "-"},
    **dict(
        zip(
            "ßæÆøØłŁœŒı",
            (f"\\{name}{{}}" for name in ["ss", "ae", "AE", "o", "O", "l", "L", "oe", "OE", "i"]),
            strict=True,
        )
    ),
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": "$<$",
    ">": "$>$",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "\N{EN DASH}": "{--}",
    "\N{EM DASH}": "{---}",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "…": r"\dots{}",
    "≤": r"$\leq$",
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)


def escape(text: str) -> str:
    """A character that pdflatex has no font for is written as its code point."""
    escaped = "".join(map(_character, unicodedata.normalize("NFC", printable(text))))
    return re.sub(r"(?<![{-])--+|(?<=\{)-{4,}", lambda dashes: "{}".join(dashes[0]), escaped)


def _character(character: str) -> str:
    if character in _SIGNS or character.isascii():
        return _SIGNS.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[U+{ord(character):04X}]}}"


def to_latex(table: Table) -> str:
    """One float, or several if the table is too large for a page."""
    parts = f"{table.title}.", table.caption, table.note, table.cut
    caption = " ".join(" ".join(parts).split())
    style, floats = lay_out(table, caption + table.warning)
    lines = ["% Needs \\usepackage{booktabs}."]
    for number, tabulars in enumerate(floats, 1):
        text = escape(caption if number == 1 else f"{table.title}, continued.")
        if table.warning:
            warning = escape(table.warning) if number == 1 else "see the first part."
            text += f" \\textbf{{Warning: {warning}}}"
        lines += [
            r"\begin{table}[htbp]",
            f"\\centering\\{style.size}\\setlength{{\\tabcolsep}}{{{style.gap}pt}}",
            f"\\caption{{{text}}}",
            f"\\label{{tab:{table.name if number == 1 else f'{table.name}-{number}'}}}",
            "\n\\par\\medskip\n".join(_tabular(table, each, style) for each in tabulars),
            r"\end{table}",
        ]
        lines += [r"\clearpage"] if number % _FLOATS_AT_ONCE == 0 else []
    return "\n".join(lines) + "\n"


def _tabular(table: Table, tabular: Tabular, style: Style) -> str:
    columns, rows = tabular
    sides = ["l" if column.kind == "text" else "r" for column in columns]
    headings = (
        _stack(heading_lines(c, style), "b", s) for c, s in zip(columns, sides, strict=True)
    )
    lines = [
        f"\\begin{{tabular}}{{{''.join(sides)}}}",
        r"\toprule",
        " & ".join(headings) + r" \\",
        r"\midrule",
    ]
    for row in rows:
        lines += [r"\midrule"] if table.total and row == table.length - 1 != rows[0] else []
        lines.append(" & ".join(_cell(column, row) for column in columns) + r" \\")
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])


def _cell(column: Column, row: int) -> str:
    text = _stack(cell_lines(column, row), "t", "l")
    if column.kind != "text":
        text = re.sub("^-", "$-$", text) or "--"
    return f"\\textbf{{{text}}}" if column.is_bold(row) else text


def _stack(lines: list[str], anchor: str, side: str) -> str:
    body = r"\\".join(map(escape, lines))
    if len(lines) == 1:
        return body
    return f"\\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{body}\\end{{tabular}}"
