"""The blocks of a BAM file, unpacked outside the interpreter's lock.

Unpacking takes most of the time of counting. libdeflate does it about three times as fast as zlib,
and is used if the system has it, as most that have samtools do.
"""

import ctypes
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import IO, Any

_HEADER = 18
_MOST_BYTES = 2**16  # in an unpacked block


def blocks(stream: IO[bytes]) -> Iterator[bytes]:
    """Each is a gzip member that states its own size. A wrong checksum raises zlib.error."""
    with _unpacker() as unpack:
        while header := stream.read(_HEADER):
            rest = int.from_bytes(header[-2:], "little") + 1 - _HEADER
            yield unpack(header + stream.read(max(rest, 0)))


@cache
def _libdeflate() -> Any:
    for name in ("libdeflate.so.0", "libdeflate.0.dylib"):
        with suppress(OSError, AttributeError):
            library, pointer, size = ctypes.CDLL(name), ctypes.c_void_p, ctypes.c_size_t
            library.libdeflate_alloc_decompressor.restype = pointer
            library.libdeflate_free_decompressor.argtypes = [pointer]
            arguments = (pointer, pointer, size, pointer, size, pointer)
            library.libdeflate_gzip_decompress.argtypes = arguments
            return library
    return None


@contextmanager
def _unpacker() -> Iterator[Callable[[bytes], bytes]]:
    library = _libdeflate()
    if library is None or not (state := library.libdeflate_alloc_decompressor()):
        yield lambda block: zlib.decompress(block, 31, _MOST_BYTES)
        return
    output, size = ctypes.create_string_buffer(_MOST_BYTES), ctypes.c_size_t()

    def unpack(block: bytes) -> bytes:
        if library.libdeflate_gzip_decompress(
            state, block, len(block), output, _MOST_BYTES, ctypes.byref(size)
        ):
            raise zlib.error("a damaged block")
        return ctypes.string_at(output, size.value)

    try:
        yield unpack
    finally:
        library.libdeflate_free_decompressor(state)
