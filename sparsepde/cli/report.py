"""What a command has to tell."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

_NAME_WIDTH = 12  # The column of names in a section.


@dataclass
class Report:
    """``say`` shows lines to people as they come, and ``facts`` gathers the JSON object for scripts."""

    say: Callable[[str], None]
    facts: dict[str, Any] = field(default_factory=dict)

    def section(self, title: str, entries: Iterable[tuple[str, str]]) -> None:
        """Say a title, and below it each name with its text."""
        lines = [f"  {name:<{_NAME_WIDTH}} {text}" for name, text in entries]
        self.say("\n".join([title, *lines]))

    def wrote(self, path: str) -> None:
        """Tell of a file that is finished."""
        self.facts.setdefault("files", []).append(path)
        self.say(f"Wrote {path}")
