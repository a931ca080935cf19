"""Compressed streams, and archives of one file."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import PurePosixPath
from typing import IO, Any

from lagcount.errors import InputError
from lagcount.reading.formats.text.text_lines import Opener

_DECOMPRESSORS = {b"BZh": bz2.BZ2Decompressor, b"\xfd7zXZ": lzma.LZMADecompressor}


def unpacked(opener: Opener, head: bytes) -> Opener | None:
    """What is inside a file that starts with `head`. None if it is not packed."""
    if head.startswith(b"\x1f\x8b"):
        return _inside(opener, lambda file: gzip.GzipFile(fileobj=file))
    for mark, decompressor in _DECOMPRESSORS.items():
        if head.startswith(mark):
            return _inside(opener, lambda file, new=decompressor: _Streams(file, new))
    if head[257:262] == b"ustar":
        with opener() as file, tarfile.open(fileobj=file, mode="r|") as archive:
            name = _only([member.name for member in archive if member.isfile()])
        return _inside(opener, lambda file: _tar_member(file, name))
    return None


def zip_member(opener: Opener, names: list[str]) -> Opener:
    name = _only([name for name in names if not name.endswith("/")])
    return _inside(opener, lambda file: zipfile.ZipFile(file).open(name))


def _only(names: list[str]) -> str:
    """Apart from what macOS adds to every archive."""
    names = [
        name
        for name in names
        if not (name.startswith("__MACOSX") or PurePosixPath(name).name.startswith(("._", ".DS_")))
    ]
    if len(names) != 1:
        raise InputError(f"the archive holds {len(names)} files. Unpack it and name those to read.")
    return names[0]


def _tar_member(file: IO[bytes], name: str) -> Any:
    archive = tarfile.open(fileobj=file, mode="r|")  # noqa: SIM115
    return archive.extractfile(next(m for m in archive if m.name == name and m.isfile()))


def _inside(opener: Opener, unwrap: Callable[..., Any]) -> Opener:
    return lambda: io.BufferedReader(_Inner(opener(), unwrap))


class _Inner(io.RawIOBase):
    """A stream that also closes the file that it comes from."""

    def __init__(self, outer: IO[bytes], unwrap: Callable[..., Any]) -> None:
        self._stack = ExitStack()
        self._inner = unwrap(self._stack.enter_context(outer))

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._inner.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def close(self) -> None:
        self._stack.close()
        super().close()


class _Streams:
    """Every stream of a file. Python's own readers stop, with no word, at padding between two."""

    def __init__(self, file: IO[bytes], new: Callable[[], Any]) -> None:
        self._file, self._new, self._decompressor = file, new, new()

    def read(self, size: int) -> bytes:
        while True:
            packed = b""
            if self._decompressor.eof:
                packed = self._decompressor.unused_data.lstrip(b"\0")
                while not packed and (more := self._file.read(2**16)):
                    packed = more.lstrip(b"\0")
                if not packed:
                    return b""
                self._decompressor = self._new()
            elif self._decompressor.needs_input and not (packed := self._file.read(2**16)):
                raise EOFError("the compressed data ends early")
            if data := self._decompressor.decompress(packed, size):
                return data
