"""`Summary`: paragraphs and tables that render as text, HTML or LaTeX."""

import html
import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

WIDTH = 79
_LONGEST_TABLE = 60  # rows shown in full, as in pandas
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        # After the end of a row, these would be read as its options.
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
        "|": r"\textbar{}",
        "λ": r"$\lambda$",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
    }
)


class Table(NamedTuple):
    """Cells as text; `align` has an "l" or an "r" for each column."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str

    def shown(self) -> list[Sequence[str]]:
        """Return the header and the rows, eliding the middle of a long table."""
        rows = list(self.rows)
        if len(rows) > _LONGEST_TABLE:
            rows = [*rows[:30], ["..."] * len(self.header), *rows[-10:]]
        return [self.header, *rows]


class Steps(NamedTuple):
    """A numbered list under a heading."""

    heading: str
    items: Sequence[str]

    def numbered(self) -> list[str]:
        return [self.heading, *(f"{i}. {item}" for i, item in enumerate(self.items, 1))]


@dataclass(frozen=True, repr=False)
class Summary:
    """What ``summary()`` returns. It prints as text and renders as HTML in a notebook.

    Examples
    --------
    >>> import tsdiag
    >>> tsdiag.ljung_box(range(20)).summary().as_html()[:5]
    '<div>'
    """

    _title: str
    _blocks: Sequence[Any]
    _notes: Sequence[str] = ()

    def as_text(self) -> str:
        """Return plain text that fits 80 columns."""
        title = self._title if _fits(self._title) else textwrap.fill(self._title, WIDTH)
        parts = [title + "\n" + "=" * min(len(title), WIDTH)]
        parts += map(_as_text, self._blocks)
        if self._notes:
            parts.append("\n".join(["Notes:", *(_fill("- " + n, "  ") for n in self._notes)]))
        return "\n\n".join(parts)

    def as_html(self) -> str:
        """Return an HTML fragment."""
        parts = [_tag("h4", self._title)]
        parts += map(_as_html, self._blocks)
        if self._notes:
            items = "".join(_tag("li", note) for note in self._notes)
            parts.append(f"<p>Notes:</p><ul>{items}</ul>")
        return "\n".join(["<div>", *parts, "</div>"])

    def as_latex(self) -> str:
        """Return a LaTeX fragment that needs no packages."""
        parts = [r"\textbf{" + self._title.translate(_LATEX) + "}"]
        parts += map(_as_latex, self._blocks)
        parts += ["Note: " + note.translate(_LATEX) for note in self._notes]
        return "\n\n".join(parts)

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()


def _as_text(block: str | Table | Steps) -> str:
    if isinstance(block, str):
        return _fill(block)
    if isinstance(block, Steps):
        return "\n".join(_fill(line, "   ") for line in block.numbered())
    rows = block.shown()
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(width) if side == "l" else cell.rjust(width)
            for cell, width, side in zip(row, widths, block.align, strict=True)
        ).rstrip()
        for row in rows
    ]
    return "\n".join([lines[0], "-" * max(map(len, lines)), *lines[1:]])


def _as_html(block: str | Table | Steps) -> str:
    if isinstance(block, str):
        return _tag("p", block)
    if isinstance(block, Steps):
        items = "".join(_tag("li", item) for item in block.items)
        return f"{_tag('p', block.heading)}<ol>{items}</ol>"
    styles = [f' style="text-align:{"left" if s == "l" else "right"}"' for s in block.align]
    lines = []
    for i, row in enumerate(block.shown()):
        cells = (_tag("td" if i else "th", c, s) for c, s in zip(row, styles, strict=True))
        lines.append(f"<tr>{''.join(cells)}</tr>")
    return "\n".join(["<table>", *lines, "</table>"])


def _as_latex(block: str | Table | Steps) -> str:
    if isinstance(block, str):
        return block.translate(_LATEX)
    if isinstance(block, Steps):
        return "\n\n".join(line.translate(_LATEX) for line in block.numbered())
    lines = [" & ".join(c.translate(_LATEX) for c in row) + r" \\" for row in block.shown()]
    lines.insert(1, r"\hline")
    return "\n".join([r"\begin{tabular}{" + block.align + "}", *lines, r"\end{tabular}"])


def _fits(text: str) -> bool:
    return len(text) <= WIDTH and text.isprintable() and not text.endswith(" ")


def _fill(text: str, indent: str = "") -> str:
    if _fits(text):
        return text
    # "p = 0.3" and code stay on one line.
    joined = re.sub("`[^`]*`| = ", lambda match: match[0].replace(" ", "\0"), text)
    lines = textwrap.fill(joined, WIDTH, subsequent_indent=indent, break_on_hyphens=False)
    return lines.replace("\0", " ")


def _tag(name: str, text: str, attributes: str = "") -> str:
    # A notebook would typeset what stands between two dollar signs, or in \(...\).
    plain = re.sub(
        r"[$\\]", r'<span class="tex2jax_ignore mathjax_ignore">\g<0></span>', html.escape(text)
    )
    return f"<{name}{attributes}>{plain}</{name}>"


def number(value: float, digits: int = 3) -> str:
    """Format a number for a table, with a dash where there is none."""
    if math.isnan(value):
        return "-"
    return f"{value:.{digits}f}" if abs(value) < 1e7 else f"{value:.2e}"


def degrees(df: float) -> str:
    """Format degrees of freedom, which may be fractional."""
    return number(df, 0 if float(df).is_integer() else 2)


def probability(pvalue: float) -> str:
    """Format a p-value, in scientific notation if three decimals would hide its size."""
    if pvalue < 1e-300:
        return "<1e-300"
    return f"{pvalue:.1e}" if pvalue < 0.00095 else number(pvalue)


def p_equals(pvalue: float) -> str:
    return "p < 1e-300" if pvalue < 1e-300 else f"p = {probability(pvalue)}"


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def moment(time: object) -> str:
    """Format an index label, without a needless time of day or decimal point."""
    return str(time).removesuffix(" 00:00:00").removesuffix(".0")


def lag_list(lags: Iterable[int]) -> str:
    """Name some lags: "lag 3", "lags 1 to 4", "lags 1, 5, 9"."""
    lags = list(lags)
    if len(lags) < 2:
        return f"lag {lags[0]}" if lags else "no lag"
    if len(lags) > 2 and lags[-1] - lags[0] == len(lags) - 1:
        return f"lags {lags[0]} to {lags[-1]}"
    rest = f" and {len(lags) - 10} more" if len(lags) > 10 else ""
    return "lags " + ", ".join(map(str, lags[:10])) + rest
