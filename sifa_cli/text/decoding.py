"""The one place where a user's file is opened, unpacked and decoded."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from sifa_cli.aliases import PathLike
from sifa_cli.errors import SifaError

# Stops a small archive from unpacking into all of the memory.
MAX_TEXT_CHARACTERS = 4 * 2**30

# Python's "surrogateescape" stands one of these in for each byte that it could not decode.
UNDECODED = re.compile("[\udc80-\udcff]")

_BLOCK = 2**22
_BGZF_START = b"\x1f\x8b\x08\x04"
_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)


def local_file(path: PathLike) -> Path:
    """`path`, once it is known to be an ordinary file on this machine."""
    file = Path(path)
    try:
        if file.is_file():
            return file
        folder, exists = file.is_dir(), file.exists()
    except OSError as error:
        raise SifaError(f"Cannot read {file}: {error.strerror}. Check the path.") from error
    if folder:
        raise SifaError(f"{file} is a folder. Name the files in it.")
    if exists:
        raise SifaError(f"{file} is a pipe or a device. Save its content to a file and name that.")
    if re.match(r"\w+://", os.fspath(path)):
        raise SifaError(f"{path} is not a local file. Download it first.")
    raise SifaError(f"{file} does not exist. Check the path.")


@contextmanager
def open_bytes(path: PathLike) -> Iterator[IO[bytes]]:
    """The content of a file, unpacked if it is gzip, bzip2 or xz."""
    file = local_file(path)
    try:
        with file.open("rb") as raw, _unpacked(raw) as stream:
            yield stream
    except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
        if isinstance(error, OSError) and error.strerror:
            raise SifaError(f"Cannot read {file}: {error.strerror}.") from error
        raise SifaError(
            f"{file} is truncated or damaged ({error}). Copy or download it again."
        ) from error


@contextmanager
def open_text(path: PathLike, encoding: str | None = None) -> Iterator[IO[str]]:
    """A file as text whose lines end in "\\n". Bytes that do not decode match UNDECODED."""
    with open_bytes(path) as stream:
        codec = _marked_encoding(stream.read(64)) or encoding or "utf-8"
        stream.seek(0)
        try:
            with io.TextIOWrapper(stream, codec, errors="surrogateescape") as text:
                yield text
        except UnicodeError as error:
            raise SifaError(
                f"{path} is truncated, or is not {codec} text. Save it again as UTF-8."
            ) from error


def read_loosely(path: PathLike, encoding: str | None = None) -> str:
    """The text of a file, for callers that check for UNDECODED in the parts that they use."""
    blocks = []
    with open_text(path, encoding) as stream:
        while block := stream.read(_BLOCK):
            blocks.append(block)
            if len(blocks) * _BLOCK > MAX_TEXT_CHARACTERS:
                raise SifaError(
                    f"{path} holds more than {MAX_TEXT_CHARACTERS >> 30} GB of text. "
                    "Cut it down to one patient's rows and the columns that are needed."
                )
    return "".join(blocks)


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or `encoding`. A code page is never guessed."""
    text = read_loosely(path, encoding)
    if found := UNDECODED.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise SifaError(
            f"{path}, line {line}: the text is not {encoding or 'UTF-8'}, and the file does not "
            "say which encoding it has. Save it as UTF-8."
        )
    return text


def _unpacked(raw: IO[bytes]) -> IO[bytes]:
    start = raw.read(16)
    if start.startswith(_BGZF_START) and start[12:14] == b"BC":
        # Cut between two blocks, such a file is still valid gzip.
        raw.seek(max(0, raw.seek(0, os.SEEK_END) - len(_BGZF_END)))
        if raw.read() != _BGZF_END:
            raise EOFError("the end-of-file marker of bgzip is missing")
    raw.seek(0)
    if start.startswith(b"\x1f\x8b"):
        return cast(IO[bytes], gzip.GzipFile(fileobj=raw))
    if re.match(rb"BZh\d1AY&SY", start):
        return bz2.BZ2File(raw)
    if start.startswith(b"\xfd7zXZ\0"):
        return lzma.LZMAFile(raw)
    return raw


def _marked_encoding(start: bytes) -> str | None:
    for marks, encoding in _MARKS:
        if start.startswith(marks):
            return encoding
    # UTF-16 without a mark: in a header of Latin letters every other byte is zero.
    even, odd = start[0::2], start[1::2]
    if len(start) >= 4 and all(even) and not any(odd):
        return "utf-16-le"
    if len(start) >= 4 and all(odd) and not any(even):
        return "utf-16-be"
    return None
