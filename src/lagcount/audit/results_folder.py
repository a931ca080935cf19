"""A results folder as its manifest lists it, read with none of the library's readers."""

import hashlib
import json
import os
import struct
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pyarrow.parquet as pq

from lagcount.errors import InputError

DATA_SUFFIXES = ".parquet", ".npz", ".json"
_KNOWN_VERSION, _HEADER_BYTES = 1, 128
_RECORD = "format_version", "kind", "parameters", "metadata"


class Folder:
    """Artifacts are named by their path in the manifest, which begins with `results/`."""

    def __init__(self, root: Path) -> None:
        self.root = root
        try:
            manifest = json.loads((root / "manifest.json").read_bytes())
            self.entries = {entry["path"]: entry for entry in manifest["artifacts"]}
            is_newer = manifest["format_version"] > _KNOWN_VERSION
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(f"{root} has no manifest.json. Run the workflow first.") from None
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{root / 'manifest.json'} is damaged. Copy it again.") from None
        if is_newer:
            raise InputError(f"{root / 'manifest.json'} is of a newer format. Upgrade lagcount.")
        if not self.entries:
            raise InputError(f"{root / 'manifest.json'} lists nothing. Run the workflow first.")

    def path(self, name: str) -> Path:
        parts = PurePosixPath(name).parts
        if parts[:1] != ("results",) or ".." in parts:
            raise InputError(f"the manifest lists {name}, which is outside the folder.")
        return self.root.joinpath(*parts[1:])

    def hash_faults(self) -> Iterator[tuple[str, str]]:
        for name, entry in self.entries.items():
            if not self.path(name).is_file():
                yield name, "is missing"
            elif _sha256(self.path(name)) != entry.get("sha256"):
                yield name, "has changed: its SHA-256 is not the one in the manifest"

    def origin_faults(self) -> Iterator[tuple[str, str]]:
        """An artifact needs those that it was made from, but for shards, which are temporary."""
        for name, entry in self.entries.items():
            gone = [
                source
                for source in entry["inputs"]
                if source.startswith("results/")
                and source not in (*self.entries, *entry.get("files", ()))
                and entry["rule"] not in ("read", "merge_shards")
            ]
            if gone:
                yield name, f"has nothing behind it: {gone[0]} is gone. Run the workflow again"

    def stale_faults(self) -> Iterator[tuple[str, str]]:
        for name, entry in self.entries.items():
            for source, digest in entry.get("input_hashes", {}).items():
                if source in self.entries and self.entries[source]["sha256"] != digest:
                    yield name, f"is stale: {source} was made again since. Run the workflow again"
                    break

    def user_files(self) -> Iterator[tuple[str, Path, bool | None]]:
        """Each artifact, a file that it was read from, and whether that is the same still."""
        digests: dict[Path, str | None] = {}
        for name, entry in self.entries.items():
            for source, digest in entry.get("files", {}).items():
                is_inside = source.startswith("results/")
                path = (
                    self.path(source)
                    if is_inside
                    else Path(os.path.normpath(self.root / ".." / source))
                )
                if path not in digests:
                    digests[path] = _sha256(path) if path.is_file() or path.is_dir() else None
                yield name, path, digests[path] == digest if digests[path] else None

    def unlisted(self) -> list[Path]:
        listed = {
            *map(self.path, self.entries),
            self.root / "manifest.json",
            self.root / "README.md",
        }
        files = (path for path in self.root.rglob("*") if path.is_file() and path not in listed)
        return sorted(path for path in files if path.parent.name != ".receipts")

    def step(self, name: str) -> float:
        """The time between the samples that an artifact was made from."""
        parameters = self.entries[name]["parameters"]
        read, simulated = parameters.get("source") or {}, parameters.get("simulation", {})
        return read.get("step") or simulated.get("interval", 1.0)

    def keys(self, name: str) -> list[str]:
        if not name.endswith(".npz"):
            return list(self.content(name))
        with np.load(self.path(name), allow_pickle=False) as archive:
            # An empty array is no more than its header.
            sizes = {key: archive.zip.getinfo(f"{key}.npy").file_size for key in archive}
        return [key for key, size in sizes.items() if key not in _RECORD and size > _HEADER_BYTES]

    def content(self, name: str) -> dict[str, Any]:
        """Columns or arrays by name. The inner keys of JSON are joined to the outer by a dot."""
        if name.endswith(".npz"):
            with np.load(self.path(name), allow_pickle=False) as archive:
                return {key: archive[key][()] for key in archive}
        if name.endswith(".parquet"):
            with pq.ParquetFile(self.path(name)) as file:
                table = file.read()
            return {key: table[key].to_numpy() for key in table.column_names}
        flat: dict[str, Any] = {}
        for key, value in json.loads(self.path(name).read_bytes()).items():
            if key not in _RECORD and isinstance(value, dict):
                flat |= {f"{key}.{inner}": part for inner, part in value.items()}
            elif key not in _RECORD:
                flat[key] = value
        return flat

    def series(self, name: str) -> np.ndarray:
        """The values of a series.npz, mapped from the disk."""
        with zipfile.ZipFile(self.path(name)) as archive, self.path(name).open("rb") as file:
            file.seek(archive.getinfo("values.npy").header_offset + 26)
            file.seek(sum(struct.unpack("<HH", file.read(4))), 1)
            np.lib.format.read_magic(file)
            shape, _, _ = np.lib.format.read_array_header_1_0(file)
            return np.memmap(self.path(name), "<f8", "r", file.tell(), shape)


def _sha256(path: Path) -> str:
    if path.is_dir():
        files = sorted(file for file in path.rglob("*") if file.is_file())
        listing = "".join(
            f"{_sha256(file)}  {file.relative_to(path).as_posix()}\n" for file in files
        )
        return hashlib.sha256(listing.encode(errors="surrogateescape")).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
