"""What the standalone scripts share: their arguments and their way of ending."""

import argparse
import gc
import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import yaml

from lagcount.artifacts import ledger
from lagcount.artifacts.receipts import RESULTS, Receipts
from lagcount.artifacts.user_files import UserFile
from lagcount.errors import InputError, exit_on_bad_input
from lagcount.workflow.freshness import request_of


def mapping(text: str) -> dict[str, Any]:
    """An argument written as a section of the config, such as `{model: ou, gamma: 0.1}`."""
    try:
        # YAML 1.1 reads JSON's 1e-05 as text.
        section = json.loads(text) if text.startswith('{"') else yaml.safe_load(text)
    except (ValueError, yaml.YAMLError):
        section = None
    if not isinstance(section, dict):
        raise argparse.ArgumentTypeError(f"write a mapping such as '{{key: value}}', not {text!r}")
    return {str(key): value for key, value in section.items()}


def new_parser(description: str | None, output: str, **nargs: Any) -> argparse.ArgumentParser:
    """A parser with the options that every step has."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--out", type=Path, required=True, help=output, **nargs)
    add = parser.add_argument_group("for the manifest").add_argument
    add("--results", type=Path, default=RESULTS, help="files written in this folder are listed")
    add("--receipts", type=Path, help="the folder for the receipts, if not .receipts in that one")
    add("--code", help="a digest of the code, by which the workflow knows when to run this again")
    return parser


def check_one_each(names: Sequence[str], *files: Sequence[Path]) -> None:
    if any(len(paths) != len(set(names)) for paths in files):
        raise InputError("give a different name or title for each file, in the same order.")


def record_files(arguments: argparse.Namespace) -> list[dict[str, Any]]:
    """Hash the user's `files` before they are read, so that a change meanwhile is found later."""
    receipts = Receipts(arguments.results, arguments.receipts)
    memory = receipts.folder if receipts.covers(arguments.out) else None
    files = [UserFile.as_it_is(path).describe(memory) for path in arguments.files]
    ledger.hashed.update(zip(arguments.files, (file["sha256"] for file in files), strict=True))
    return files


def run(step: Callable[[argparse.Namespace], None], parser: argparse.ArgumentParser) -> None:
    arguments = parser.parse_args()
    # The imported modules never become garbage. Searching them takes a fifth of a short job.
    gc.freeze()
    with exit_on_bad_input():
        step(arguments)
        receipts = Receipts(arguments.results, arguments.receipts)
        receipts.leave(Path(sys.argv[0]).stem, request_of(sys.argv[1:]))
    print("wrote", *(arguments.out if isinstance(arguments.out, list) else [arguments.out]))
