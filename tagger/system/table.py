"""A table of text, which shows itself in a terminal, a page or a notebook."""

from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from tagger.system.terminal import align, visible


class Table(NamedTuple):
    rows: list[list[str]]  # the first is the heading
    left: int = 1  # how many of the columns are names, and not numbers
    words: Sequence[Sequence[str]] | None = None  # examples, for a last column
    about_words: str = "commonest words"  # that column's heading

    def __str__(self) -> str:
        lines = align(self.rows, self.left).split("\n")
        if self.words is not None:
            examples = [self.about_words, *(visible(" ".join(some)) for some in self.words)]
            lines = [f"{line}  {some}".rstrip(" ") for line, some in zip(lines, examples)]
        return "\n".join(lines)

    def html(self) -> str:
        rows = []
        for number, row in enumerate(self.rows):
            element = "th" if number == 0 else "td"
            cells = [_cell(element, text, is_number=i >= self.left) for i, text in enumerate(row)]
            if self.words is not None:
                examples = self.about_words if number == 0 else " ".join(self.words[number - 1])
                cells.append(_cell(element, examples, is_number=False))
            rows.append("".join(cells))
        head, *body = rows
        lines = "".join(f"<tr>{row}</tr>" for row in body)
        return f'<div class="scroll"><table><thead><tr>{head}</tr></thead>{lines}</table></div>'


Parts = list[str | Table]  # a report as a terminal or a page shows it, with the title first


def as_html(text: str) -> str:
    return escape(visible(text, keep_layout=True))


def for_notebook(markup: str) -> str:
    """A notebook would set whatever lies between two tags of $ as mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'


def _cell(element: str, text: str, is_number: bool) -> str:
    kind = ' class="number"' if is_number else ""
    return f"<{element}{kind}><bdi>{as_html(text)}</bdi></{element}>"
