"""Check the hashes of a results folder, recompute its tables, and check its LaTeX."""

from argparse import ArgumentParser
from pathlib import Path

from lagcount.audit.run_audit import report
from lagcount.errors import exit_on_bad_input

parser = ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path, help="the folder that holds manifest.json")

if __name__ == "__main__":
    with exit_on_bad_input():
        report(parser.parse_args().folder)
