"""numba's reports of what it cannot compile, cut down to what a user needs."""

import re


def gist(error: Exception) -> str:
    """The first telling line of numba's long report, and the line of the user's code that it is about."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in")]
    place = re.search(r'File "[^"]*", line (\d+):', text)
    return lines[0][:200].rstrip(".:") + (f" (line {place[1]})" if place else "")
