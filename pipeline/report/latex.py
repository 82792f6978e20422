"""A table as LaTeX that needs only booktabs, and is plain ASCII whatever the names hold."""

import re
import unicodedata

from pipeline.report.blocks import Column, Table
from solvers.drawing.text import fold, printable, shorten

#: What fits on a page of an article, in lines and in characters.
_HEIGHT, _WIDTH = 40, 84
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
    """One float, or several if the table is too long or too wide for a page."""
    lines = ["% Needs \\usepackage{booktabs}."]
    parts = [(rows, part) for part in _across(table) for rows in _down(table, part)]
    for number, (rows, columns) in enumerate(parts, 1):
        caption = f"{table.title}. {table.caption} {table.cut}".strip()
        label = table.name if number == 1 else f"{table.name}-{number}"
        lines += [
            r"\begin{table}[htbp]",
            r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
            f"\\caption{{{escape(caption if number == 1 else f'{table.title}, continued.')}}}",
            f"\\label{{tab:{label}}}",
            f"\\begin{{tabular}}{{{''.join('l' if c.kind == 'text' else 'r' for c in columns)}}}",
            r"\toprule",
            " & ".join(_header(column) for column in columns) + r" \\",
            r"\midrule",
        ]
        for row in rows:
            lines += [r"\midrule"] if table.total and row == table.length - 1 != rows[0] else []
            lines.append(" & ".join(_cell(column, row) for column in columns) + r" \\")
        lines += [r"\bottomrule", r"\end{tabular}", r"\end{table}"]
        lines += [r"\clearpage"] if number % _FLOATS_AT_ONCE == 0 else []
    return "\n".join(lines) + "\n"


def _across(table: Table) -> list[list[Column]]:
    def width(column: Column) -> int:
        cells = (line for row in table.shown_rows for line in _cell_lines(column, row))
        return 2 + max(map(len, [*_header_lines(column), *cells]))

    keys, rest = table.shown_columns[: table.keys], table.shown_columns[table.keys :]
    parts, start = [list(keys)], sum(map(width, keys))
    used = start
    for column in rest:
        if used + width(column) > _WIDTH and len(parts[-1]) > len(keys):
            parts.append(list(keys))
            used = start
        parts[-1].append(column)
        used += width(column)
    return parts


def _down(table: Table, columns: list[Column]) -> list[list[int]]:
    parts: list[list[int]] = [[]]
    used = 0
    for row in table.shown_rows:
        height = max(len(_cell_lines(column, row)) for column in columns)
        if used + height > _HEIGHT:
            parts.append([])
            used = 0
        parts[-1].append(row)
        used += height
    return parts


def _header_lines(column: Column) -> list[str]:
    return fold(shorten(column.header, 120), 14)


def _cell_lines(column: Column, row: int) -> list[str]:
    return fold(shorten(column.text(row), 240), 30)


def _header(column: Column) -> str:
    return _stack(_header_lines(column), "b", "l" if column.kind == "text" else "r")


def _cell(column: Column, row: int) -> str:
    text = _stack(_cell_lines(column, row), "t", "l")
    if column.kind != "text":
        text = re.sub("^-", "$-$", text) or "--"
    return f"\\textbf{{{text}}}" if column.is_bold(row) else text


def _stack(lines: list[str], anchor: str, side: str) -> str:
    body = r"\\".join(map(escape, lines))
    if len(lines) == 1:
        return body
    return f"\\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{body}\\end{{tabular}}"
