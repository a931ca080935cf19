"""Write the LaTeX of the replication report, and the macros that hold its numbers."""

from argparse import Namespace
from pathlib import Path

from lagcount.artifacts.documents import write_latex
from lagcount.artifacts.npz import read_record
from lagcount.artifacts.parquet import read_table
from lagcount.replication.comparison import Comparison
from lagcount.replication.paper import Section, document, macros
from lagcount.workflow.scripting import mapping, new_parser, run

parser = new_parser(__doc__, output="paper.tex, then numbers.tex beside it", nargs=2)
parser.add_argument("claims", type=Path, help="claims.parquet")
parser.add_argument("errata", type=Path, help="errata.parquet")
parser.add_argument("comparisons", type=Path, nargs="+", help="one for each section")
parser.add_argument(
    "--outline", type=mapping, required=True,
    help="'{sections: [{title: OU, tables: [ou], figures: [[FILE, KIND]]}], overviews: []}'",
)  # fmt: skip


def main(arguments: Namespace) -> None:
    claims, parameters = read_table(arguments.claims, "claims")
    sections = []
    for outline, path in zip(arguments.outline["sections"], arguments.comparisons, strict=True):
        comparison, of_process = read_record(path, "comparison", Comparison)
        sections.append(Section(**outline, comparison=comparison, parameters=of_process))
    paper, numbers = arguments.out
    write_latex(
        numbers, parameters, macros(sections, claims, read_table(arguments.errata, "errata")[0])
    )
    overviews, answers = arguments.outline["overviews"], arguments.outline.get("answers", [])
    write_latex(paper, parameters, document(sections, overviews, answers))


if __name__ == "__main__":
    run(main, parser)
