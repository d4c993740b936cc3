"""The tokens that depend on which names are known: ``∂T/∂t``, ``Δψ``, ``πx`` and ``2j``."""

import functools
import re
import unicodedata
from collections.abc import Iterator

from .scope import Scope
from .tokens import NAME, Token, greek_name, misread, tokenize

NOT_A_VARIABLE = "A derivative must be taken along an axis or in t"
_DELTA = "Δ"
_ORDER = r"[²³⁴-⁹]|\^[2-9]"
_FRACTION = re.compile(rf"[d∂](?P<order>{_ORDER})?(?P<field>{NAME})?/(?P<below>(?:[d∂]{NAME}(?:{_ORDER})?)+)")
_DIFFERENTIAL = re.compile(rf"[d∂]({NAME})({_ORDER})?")
_HIGHEST_LOOSE_ORDER = 2  # Up to this the denominator decides, as in du/dx^2.


def tokens_of(text: str, scope: Scope) -> list[Token]:
    """Those of a `visible` text. The last token is of the kind ``"end"``."""
    tokens: list[Token] = []
    for token in tokenize(text, functools.partial(_fraction, scope, text)):
        tokens.extend(_separated(token, scope))
    for place, token in enumerate(tokens):
        if token.kind == "name" and token.text == _DELTA and _is_laplacian(token, tokens[place + 1], scope, text):
            tokens[place] = token._replace(text="laplace")
    return tokens


def _fraction(scope: Scope, text: str, position: int) -> list[Token]:
    """Those of a derivative such as ``∂²u/∂x²`` or ``d/dx``, if one starts there."""
    found = _FRACTION.match(text, position)
    if found is None or not scope.derivatives:
        return []
    field = found["field"]
    variables = _denominator(found["below"], scope)
    may_be_quotient = scope.knows(text[position : found.start("below") - 1])
    if variables is None:
        if not may_be_quotient and (field is None or scope.knows(field)):
            raise misread(text, found.start("below"), NOT_A_VARIABLE)
        return []
    if field is not None and not scope.is_unknown(field) and may_be_quotient:
        return []
    order = _order(found["order"])
    if order != len(variables) and max(order, len(variables)) > _HIGHEST_LOOSE_ORDER:
        raise misread(text, position, "The orders above and below the line of this derivative differ")
    along = " ".join(variables)
    if field is None:
        return [Token("operator", along, position, found.end())]
    middle = found.end("field")
    return [Token("name", field, position, middle), Token("subscript", along, middle, found.end())]


def _denominator(below: str, scope: Scope) -> list[str] | None:
    """The variables of ``∂x²∂y`` or ``dxdy``; None if it has any other name."""
    variables = []
    for word, order in _DIFFERENTIAL.findall(below):
        words = [word]
        if scope.direction(word) is None:
            words = word.split("d")
        words += words[-1:] * (_order(order) - 1)
        for part in words:
            variable = scope.direction(part)
            if variable is None:
                return None
            variables.append(variable)
    return variables


def _order(exponent: str | None) -> int:
    if not exponent:
        return 1
    return unicodedata.digit(exponent[-1])


def _is_laplacian(delta: Token, following: Token, scope: Scope, text: str) -> bool:
    """Where Δ is also a name, it is the operator only if it is joined to an unknown."""
    if not scope.knows(_DELTA):
        return True
    meets_unknown = following.kind == "name" and scope.is_unknown(following.text)
    if meets_unknown and delta.end == following.start:
        return True
    if meets_unknown or following.text == "(":
        raise misread(text, delta.start, "Ambiguous: write Δ*... for a product, or laplace(...) for the operator")
    return False


def _separated(token: Token, scope: Scope) -> Iterator[Token]:
    """A Greek letter stands apart from its neighbours, as in ``πx``, unless the whole word is a name."""
    if token.kind == "number" and token.text.endswith("j") and scope.is_variable("j"):
        yield Token("number", token.text.removesuffix("j"), token.start, token.end - 1)
        yield Token("name", "j", token.end - 1, token.end)
        return
    if token.kind != "name" or token.text.isascii() or scope.knows(token.text):
        yield token
        return
    for greek_subscripts in (False, True):
        first, *others = _split_at_greek_letters(token.text, greek_subscripts)
        if others and all(part == _DELTA or scope.knows(part) for part in [first, *others]):
            # The first part spans the whole word and the others are empty, so that each touches the next.
            yield Token("name", first, token.start, token.end)
            for part in others:
                yield Token("name", part, token.end, token.end)
            return
    yield token


def _split_at_greek_letters(word: str, greek_subscripts: bool) -> list[str]:
    parts: list[str] = []
    for letter in unicodedata.normalize("NFKC", word):
        if parts and _continues(parts[-1], letter, greek_subscripts):
            parts[-1] += letter
        else:
            parts.append(letter)
    return parts


def _continues(part: str, letter: str, greek_subscripts: bool) -> bool:
    """Whether the letter belongs to the name before it. A Greek name goes on only by digits or a subscript."""
    if greek_name(letter):
        return greek_subscripts and "_" in part
    if greek_name(part[0]):
        return not letter.isalpha() or "_" in part
    return True
