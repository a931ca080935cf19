"""A results folder as its manifest lists it, read with none of the library's readers."""

import hashlib
import json
import struct
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pyarrow.parquet as pq

from lagcount.errors import InputError

_KNOWN_VERSION = 1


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
                continue
            with self.path(name).open("rb") as file:
                if hashlib.file_digest(file, "sha256").hexdigest() != entry.get("sha256"):
                    yield name, "has changed: its SHA-256 is not the one in the manifest"

    def unlisted(self) -> list[Path]:
        listed = {
            *map(self.path, self.entries),
            self.root / "manifest.json",
            self.root / "README.md",
        }
        files = (path for path in self.root.rglob("*") if path.is_file() and path not in listed)
        return sorted(path for path in files if path.suffix != ".receipt")

    def columns(self, name: str) -> dict[str, np.ndarray]:
        with pq.ParquetFile(self.path(name)) as file:
            table = file.read()
        return {key: table[key].to_numpy() for key in table.column_names}

    def arrays(self, name: str) -> dict[str, Any]:
        with np.load(self.path(name), allow_pickle=False) as archive:
            return dict(archive)

    def series(self, name: str) -> np.ndarray:
        """The values of a series.npz, mapped from the disk."""
        with zipfile.ZipFile(self.path(name)) as archive, self.path(name).open("rb") as file:
            file.seek(archive.getinfo("values.npy").header_offset + 26)
            file.seek(sum(struct.unpack("<HH", file.read(4))), 1)
            np.lib.format.read_magic(file)
            shape, _, _ = np.lib.format.read_array_header_1_0(file)
            return np.memmap(self.path(name), "<f8", "r", file.tell(), shape)
