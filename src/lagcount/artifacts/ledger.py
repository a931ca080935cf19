"""The artifacts that this process has opened and written. A script's receipts are made from it."""

from pathlib import Path
from typing import Any

opened: set[Path] = set()
written: dict[Path, dict[str, Any]] = {}
"""Each with its parameters."""
hashed: dict[Path, str | None] = {}
"""The user's files, each with its SHA-256."""
