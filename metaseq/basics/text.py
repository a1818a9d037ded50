"""Small helpers for messages."""

import logging
import re


def counted(count: int, noun: str) -> str:
    """The count and its noun, in the plural where that is due."""
    plural = re.sub(r"(?<=[^aeiou])y$", "ie", re.sub(r"(s|x|ch|sh)$", r"\1e", noun)) + "s"
    return f"{count:,} {noun if count == 1 else plural}"


def figure(number: float) -> str:
    return f"{number:.12g}"


def printable(text: object) -> str:
    """Text with its control characters spelt out, so that a label cannot steer a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]", lambda match: ascii(match[0])[1:-1], str(text))


def note(message: str) -> None:
    """Tell the user what was assumed or left out."""
    logging.getLogger("metaseq").warning(message)
