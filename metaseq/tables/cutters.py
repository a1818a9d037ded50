"""What a description says of a cutter."""

import re

_KIND = re.compile(r"\b(ball|drill|tap\b|ream|bor(?:e|ing))|(?:\b|end|face)(mill)\b", re.IGNORECASE)


def kind_of_cutter(text: str) -> str | None:
    match = _KIND.search(text)
    return match and (match[1] or match[2]).lower().replace("boring", "bore")
