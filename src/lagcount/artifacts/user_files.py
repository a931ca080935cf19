"""The SHA-256 of a user's file, which an artifact records so that it can be known to be stale."""

import hashlib
import json
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from lagcount.artifacts.atomic_write import write_text
from lagcount.errors import InputError

# A smaller file is hashed in a few hundredths of a second, which is not worth any trust.
_WORTH_REMEMBERING = 2**24
# A file may change again within one tick of a coarse clock, and keep its times.
_SETTLED_NANOSECONDS = 10**9


@dataclass(frozen=True)
class UserFile:
    """A file, or a folder that is one data set, as it was when it was seen."""

    path: Path
    state: list[list[int]]

    @classmethod
    def as_it_is(cls, path: Path) -> Self:
        """`cp -p` can set a file's size and modification time, but not its change time."""
        stats = (file.stat() for file in _members(path))
        state = [[stat.st_size, stat.st_ctime_ns, stat.st_mtime_ns, stat.st_ino] for stat in stats]
        return cls(path.absolute(), state)

    def describe(self, memory: Path | None = None) -> dict[str, Any]:
        return {"name": self.path.name, "sha256": self.sha256(memory)}

    def sha256(self, memory: Path | None = None) -> str | None:
        """None for a pipe, or if it has changed since. `memory` is a folder to keep hashes in."""
        if not self.state or self != self.as_it_is(self.path):
            return None
        sizes, changes, *_ = zip(*self.state, strict=True)
        is_settled = time.time_ns() - max(changes) > _SETTLED_NANOSECONDS
        if not (memory and is_settled and sum(sizes) >= _WORTH_REMEMBERING):
            return _sha256(self.path)
        note = memory / f"{hashlib.sha256(bytes(self.path)).hexdigest()[:24]}.hash"
        with suppress(OSError, ValueError):
            state, digest = json.loads(note.read_bytes())
            if state == self.state:
                return digest
        digest = _sha256(self.path)
        with suppress(OSError):
            write_text(note, json.dumps([self.state, digest]))
        return digest


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _members(path: Path) -> list[Path]:
    return sorted(file for file in (path, *path.rglob("*")) if file.is_file())


def _sha256(path: Path) -> str:
    """That of a folder is the hash of a line `HASH  NAME` for each of its files."""
    if path.is_file():
        return file_sha256(path)
    lines = (
        f"{file_sha256(file)}  {file.relative_to(path).as_posix()}\n" for file in _members(path)
    )
    return hashlib.sha256("".join(lines).encode(errors="surrogateescape")).hexdigest()


def check_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Before anything is written: it must be a folder, where these names replace no input."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"the output folder {folder} is a file. Name a folder.")
    written = {(folder / name).resolve() for name in names}
    for file in inputs:
        if file.resolve() in written:
            raise InputError(f"writing to {folder} would overwrite {file}. Name another folder.")
