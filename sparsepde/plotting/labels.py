"""Legends and titles. A name that a user gave is shown as it is, whatever matplotlib would make of it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING
from weakref import WeakSet

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.text import Text

_LONGEST_INNER_LEGEND = 6  # A longer one would hide the lines, so it stands beside the axes.
_MARKUP = frozenset("$\\_^%&#{}~<>|")  # What mathtext or TeX would not print as it is.

# Axes may be shared with lines that the user drew, whose labels keep matplotlib's meaning.
_named_lines: WeakSet[Artist] = WeakSet()


def name_lines(lines: Iterable[Artist], name: str) -> None:
    """Label lines with a name that `legend` shows as it is. An empty name gives no entry."""
    if name == "":
        return
    for line in lines:
        line.set_label(name)
        _named_lines.add(line)


def legend(ax: Axes) -> None:
    """Name the labelled lines."""
    labelled, _ = ax.get_legend_handles_labels()  # These lack every label that starts with an underscore.
    lines = [line for line in ax.lines if line in _named_lines or line in labelled]
    others = [artist for artist in labelled if artist not in lines]
    entries = [*lines, *others]
    if not entries:
        return

    # The texts are filled in afterwards: before version 3.10, matplotlib drops those with an underscore here too.
    blanks = [""] * len(entries)
    if len(entries) > _LONGEST_INNER_LEGEND:
        box = ax.legend(entries, blanks, fontsize="small", loc="upper left", bbox_to_anchor=(1.01, 1))
    else:
        box = ax.legend(entries, blanks, fontsize="small")

    for entry, text in zip(entries, box.get_texts(), strict=True):
        text.set_text(entry.get_label())
        if entry in _named_lines:
            show_as_given(text)


def show_as_given(text: Text) -> None:
    """Keep a text from being read as mathtext or TeX."""
    words = text.get_text()
    text.set_text("\n".join(words.expandtabs().splitlines()))  # Fonts have no glyph for a tab or a carriage return.
    if not _MARKUP.isdisjoint(words):
        text.set_parse_math(False)
        text.set_usetex(False)


def label_axes(ax: Axes, horizontal: str, vertical: str) -> None:
    show_as_given(ax.set_xlabel(horizontal))
    show_as_given(ax.set_ylabel(vertical))


def caption(*parts: str) -> str:
    """A title or label from those of its parts that are not empty."""
    return ", ".join(part for part in parts if part)
