"""Text that stays text in CSV, Markdown and HTML. Only what could be taken for more than text is changed."""

import html
import re

# A spreadsheet takes a cell that starts so for a formula. Some also take the full-width forms of these signs.
_FORMULA_START = re.compile(r"[\t\r\n\0]|\s*[-+=@－＋＝＠]")
# Spreadsheets may split a row at semicolons and tabs as well as commas. The csv module would leave those unquoted.
_NEEDS_QUOTES = re.compile(r'[,;\t\r\n"]')

_MARKDOWN_SIGNS = re.compile(
    r"""
    [\\`|$\[]
    | (?<![ ])[*~] | [*~](?![ ])        # These mean nothing between spaces,
    | (?<![^\W_])_ | _(?![^\W_])        # nor does an underscore within a word.
    """,
    re.VERBOSE,
)
_ENTITY_START = re.compile(r"&(?=#?\w+;)")
_TAG_START = re.compile(r"<(?!=? )")
# The place of the backslash that keeps a paragraph from being a heading, a quotation, a rule or a list.
_BLOCK_START = re.compile(r"^(?=[-+#>])|^\d+(?=[.)](?:\s|$))")

_NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"  # The classes that versions 2 and 3 of MathJax leave alone.


def csv_field(text: str) -> str:
    """A field of a CSV file. An apostrophe in front keeps a spreadsheet from evaluating it."""
    if _FORMULA_START.match(text):
        text = "'" + text
    if _NEEDS_QUOTES.search(text):
        return '"' + text.replace('"', '""') + '"'
    return text


def markdown_text(text: str) -> str:
    """One line of Markdown, as for a cell of a table."""
    text = _MARKDOWN_SIGNS.sub(r"\\\g<0>", text)
    text = _ENTITY_START.sub("&amp;", text)
    text = _TAG_START.sub("&lt;", text)
    return "<br>".join(text.splitlines())


def markdown_paragraph(text: str) -> str:
    """A paragraph of Markdown."""
    line = markdown_text(text.strip())  # An indent would make it code.
    return _BLOCK_START.sub(r"\g<0>\\", line, count=1)


def html_text(text: str) -> str:
    """The content of an HTML element, in which a notebook finds no mathematics to typeset."""
    content = "<br>".join(html.escape(text).splitlines())
    if "$" in text or "\\" in text:
        return f'<span class="{_NO_MATHEMATICS}">{content}</span>'
    return content


def one_line(text: str) -> str:
    """Plain text that keeps to its row and column."""
    return " ".join(text.splitlines()).replace("\t", " ")
