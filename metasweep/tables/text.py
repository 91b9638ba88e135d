"""A user's file as text, in whichever encoding and with whichever line ends it was saved."""

import codecs
import logging
import re
import stat
from pathlib import Path

from metasweep.errors import InputError

log = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if stat.S_ISDIR((status := path.stat()).st_mode):
            raise InputError(f"{path} is a folder, not a file")
        with path.open("rb") as file:
            data = file.read(limit + 1) if status.st_size <= limit else None
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except UnicodeError as error:
        raise InputError(f"{str(path)!a} is not a possible file name") from error
    if data is None or len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit // 2**20} MB")
    return data


def _windows(data: bytes, place: str) -> str:
    log.info(f"{place} is not UTF-8, so it was read as Windows-1252")
    return data.decode("cp1252", errors="replace")


def _mostly_utf8(data: bytes, place: str) -> str | None:
    """A few bytes pasted in from another program must not garble every other accent."""
    text, stray = data.decode("utf-8", errors="surrogateescape"), re.compile("[\udc80-\udcff]")
    strays = len(stray.findall(text))
    if len(re.findall(r"[^\0-\x7f]", text)) - strays <= strays:
        return None
    log.info(f"{place} has {strays:,} byte(s) that are not UTF-8, so those were read as Windows-1252")
    return stray.sub(lambda byte: byte[0].encode(errors="surrogateescape").decode("cp1252", errors="replace"), text)


def decode(data: bytes, place: str, encoding: str | None = None) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    start = data[:400]
    if marked is None and start.count(0) > len(start) // 4:
        marked = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding or marked or "utf-8")
    except LookupError:
        raise InputError(f"{place}: unknown encoding '{encoding}'") from None
    except UnicodeError:
        if encoding or marked:
            raise InputError(f"{place} is not valid {encoding or marked} text") from None
        text = _mostly_utf8(data, place) or _windows(data, place)
    if "\0" in text:
        raise InputError(f"{place} is not a text file")
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
