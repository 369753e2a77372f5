"""Reading a text file however it was saved."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from targetctl.errors import InputError, suggestion

_STRAY = re.compile("[\udc80-\udcff]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Text(NamedTuple):
    """Lines end in a line feed. ``assumed`` is set where the file did not show its encoding."""

    content: str
    assumed: bool


def read_bytes(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except FileNotFoundError:
        beside = sorted(p.name for p in path.parent.glob(f"*{path.suffix}"))
        hint = suggestion(path.name, beside) if beside and path.suffix else "Check the path."
        raise InputError(f"{path}: there is no such file. {hint}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{path}: it cannot be read ({reason}). Check the path.") from None
    if len(data) > most:
        raise InputError(
            f"{path}: it is larger than the limit of {most / 1e6:g} MB for such a file."
        )
    return data


def _legacy(data: bytes) -> str:
    """Windows-1252; or, in what is mostly UTF-8, that for the stray bytes alone."""
    text = data.decode("utf-8", errors="surrogateescape")
    strays = len(_STRAY.findall(text))
    if len(text) - len(text.encode("ascii", errors="ignore")) < 2 * strays:
        return data.decode("cp1252", errors="replace")
    return _STRAY.sub(lambda stray: bytes([ord(stray[0]) & 255]).decode("cp1252", "replace"), text)


def decode(data: bytes, path: Path, encoding: str | None = None) -> Text:
    """Decode by the file's mark, else as UTF-16 or UTF-8 if it is that, else as Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    # Unmarked UTF-16 has a zero in every other byte of most characters, and in hardly any others.
    if encoding is None and max(even, odd) > max(len(data[:400]) / 4, 20 * min(even, odd)):
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    assumed = False
    try:
        content = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{path}: '{encoding}' is no encoding. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"{path}: it is not {encoding} ({error}). Save it as UTF-8.") from None
        content, assumed = _legacy(data), True
    content = content.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n")
    if "\x00" in content:
        raise InputError(f"{path}: it is not a text file. Save it as UTF-8 text.")
    return Text(content.replace("\r\n", "\n").replace("\r", "\n"), assumed)
