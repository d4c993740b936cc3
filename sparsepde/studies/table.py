"""Results that print as tables."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

from .._support.escaping import csv_field, html_text, markdown_paragraph, markdown_text, one_line
from .._support.files import FilePath, atomic

Cell: TypeAlias = str | int | float | None


class Column(NamedTuple):
    """``style`` is a format specification; text has none. None is an empty cell."""

    name: str
    values: Sequence[Cell]
    style: str = ""

    def cells(self) -> list[str]:
        """The name, then each value as text."""
        cells = [self.name]
        for value in self.values:
            if value is None:
                cells.append("")
            else:
                cells.append(format(value, self.style))
        return cells

    def aligned_cells(self, escape: Callable[[str], str]) -> list[str]:
        """The escaped cells at one width: to the right if the column has a style, and otherwise to the left."""
        cells = [escape(cell) for cell in self.cells()]
        width = max(len(cell) for cell in cells)
        if self.style:
            return [cell.rjust(width) for cell in cells]
        return [cell.ljust(width) for cell in cells]


class Table(ABC):
    """Prints aligned, renders in notebooks, and exports to CSV and Markdown.

    Attributes
    ----------
    notes : sequence of str
        Remarks on the result, which are printed below the rows.
    """

    notes: Sequence[str] = ()

    @abstractmethod
    def _columns(self) -> list[Column]: ...

    def _aligned_rows(self, escape: Callable[[str], str]) -> list[tuple[str, ...]]:
        """The header, then the rows."""
        columns = [column.aligned_cells(escape) for column in self._columns()]
        return list(zip(*columns, strict=True))

    def __repr__(self) -> str:
        lines = ["  ".join(row).rstrip() for row in self._aligned_rows(one_line)]
        return "\n".join([*lines, *self.notes])

    def _repr_html_(self) -> str:
        header, *rows = self._aligned_rows(html_text)
        head = _html_row(header, "th")
        body = "".join(_html_row(row, "td") for row in rows)
        notes = "".join(f"<p>{html_text(note)}</p>" for note in self.notes)
        return f"<table>{head}{body}</table>{notes}"

    def to_markdown(self, path: FilePath | None = None) -> str:
        """The table and its notes as Markdown. Signs in a label that would be read as markup are escaped.

        Parameters
        ----------
        path : str or path, optional
            A file to write the text to as well.
        """
        header, *rows = self._aligned_rows(markdown_text)
        rule = [_markdown_rule(column, len(name)) for column, name in zip(self._columns(), header, strict=True)]
        lines = [_markdown_row(row) for row in (header, rule, *rows)]
        for note in self.notes:
            lines += ["", markdown_paragraph(note)]
        text = "\n".join(lines) + "\n"
        if path is not None:
            _write(path, text)
        return text

    def to_csv(self, path: FilePath | None = None) -> str:
        """The table as CSV, to full precision.

        Text that a spreadsheet would take for a formula, such as the label ``=1+1``, gets an apostrophe in front.

        Parameters
        ----------
        path : str or path, optional
            A file to write the text to as well.
        """
        columns = [[column.name, *column.values] for column in self._columns()]
        lines = [_csv_row(row) for row in zip(*columns, strict=True)]
        text = "\n".join(lines) + "\n"
        if path is not None:
            _write(path, text)
        return text

    def to_dicts(self) -> list[dict[str, Cell]]:
        """One dict for each row, by the names of the columns. An empty cell is None."""
        columns = self._columns()
        names = [column.name for column in columns]
        values = [column.values for column in columns]
        return [dict(zip(names, row, strict=True)) for row in zip(*values, strict=True)]


def describe_n(n: Sequence[int]) -> str:
    """The intervals of a grid, as in ``64x32``."""
    return "x".join(str(count) for count in n)


def _csv_row(cells: Iterable[Cell]) -> str:
    fields = []
    for cell in cells:
        if cell is None:
            fields.append("")
        elif isinstance(cell, str):
            fields.append(csv_field(cell))
        else:
            fields.append(str(cell))
    return ",".join(fields)


def _html_row(cells: Iterable[str], tag: str) -> str:
    tagged = "".join(f"<{tag}>{cell.strip()}</{tag}>" for cell in cells)
    return f"<tr>{tagged}</tr>"


def _markdown_row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _markdown_rule(column: Column, width: int) -> str:
    """The cell below a column's name: at least three marks, of which a last colon aligns it to the right."""
    dashes = "-" * max(2, width - 1)
    if column.style:
        return dashes + ":"
    return dashes + "-"


def _write(path: FilePath, text: str) -> None:
    with atomic(path) as draft:
        draft.write_text(text, encoding="utf-8")
