"""From a path or standard input to text: size limits, encodings and line ends, in one place."""

import codecs
import re
import sys
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

from metaseq.basics.errors import InputError
from metaseq.basics.text import note

MAX_BYTES = 200 * 2**20
MAX_ELEMENTS = 20_000
"""The most jobs, tools, patterns, pieces or kinds of piece."""

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CODE_PAGES = [
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
]
_UTF8_LETTER = re.compile(rb"[\xc2-\xd1][\x80-\xbf]|[\xe1-\xe9][\x80-\xbf]{2}")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")


@dataclass
class Source:
    """The bytes of an input."""

    name: str
    content: bytes
    encoding: str | None = None
    path: Path | None = None

    @classmethod
    def open(cls, path: str | Path, encoding: str | None = None) -> "Source":
        """Read a file, or standard input for "-"."""
        if str(path) == "-":
            return cls("standard input", _read_limited(sys.stdin.buffer, "standard input"), encoding)
        try:
            if Path(path).stat().st_size > MAX_BYTES:
                raise _too_large(str(path))
            with open(path, "rb") as file:
                return cls(str(path), _read_limited(file, str(path)), encoding, Path(path))
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None

    @property
    def is_workbook(self) -> bool:
        return self.content.startswith(_WORKBOOK_MARKS)

    @cached_property
    def text(self) -> str:
        """The text, with "\\n" for every line end."""
        text = self._decode().lstrip("\ufeff").rstrip("\x1a\x00")
        if _CONTROL.search(text):
            raise InputError("this is no text file; if it is, name its --encoding")
        return re.sub(r"\r+\n|[\r\x85\u2028]", "\n", text) if "\r" in text or not text.isascii() else text

    def _decode(self) -> str:
        content = self.content
        marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
        if not (marked or self.encoding) and b"\0" in content[:200].rstrip(b"\0"):
            marked = "utf-16-be" if content[:200:2].count(0) > content[1:200:2].count(0) else "utf-16-le"
        encoding = marked or self.encoding
        try:
            return content.decode(encoding or "utf-8")
        except LookupError:
            raise InputError(f"unknown encoding {encoding!r}") from None
        except UnicodeError as error:
            if encoding:
                raise InputError(f"the file is not in {encoding}: {error}") from None
            if len(_UTF8_LETTER.findall(content[:200_000])) > content[:200_000].decode(errors="replace").count(
                "\ufffd"
            ):
                line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
                raise InputError(
                    f"line {line}: a byte is not UTF-8, as the rest is; fix it, or give --encoding"
                ) from None
        encoding = _guess_code_page(content)
        note(f"{self.name} is not UTF-8, and was read as {encoding}. If names look wrong, give --encoding.")
        return content.decode(encoding, errors="backslashreplace")


def _too_large(name: str) -> InputError:
    return InputError(f"{name}: files of more than {MAX_BYTES >> 20} MB are not read")


def _read_limited(file: BinaryIO, name: str) -> bytes:
    content = bytearray()
    while chunk := file.read(1 << 20):
        content += chunk
        if len(content) > MAX_BYTES:
            raise _too_large(name)
    return bytes(content)


def _guess_code_page(content: bytes) -> str:
    """Windows-1252 if it gives plausible Western words, since statistics mislead on short files."""
    sample = content[:200_000]
    western = sample.decode("cp1252", errors="replace")
    inside_words = re.findall(r"(?<=[A-Za-z])[^\x00-\x7f](?=[A-Za-z])", western)
    has_odd_letters = any(unicodedata.category(letter)[0] not in "LPZ" for letter in inside_words)
    if not (has_odd_letters or re.search(r"\ufffd|[^\x00-\x7f]{3}", western)):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=["cp1252", *_CODE_PAGES]).best()
    return best.encoding if best else "cp1252"


def check_count(count: int, what: str) -> None:
    if count > MAX_ELEMENTS:
        raise InputError(f"{count:,} {what} are more than the limit of {MAX_ELEMENTS:,}")
