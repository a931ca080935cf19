"""The folder of a fitted model: its tables, its summary and one self-contained page."""

from pathlib import Path

from lagcount.artifacts.documents import write_json, write_page
from lagcount.artifacts.file_names import MODEL_PAGE, MODEL_SUMMARY, MODEL_TABLES
from lagcount.artifacts.metadata import Parameters
from lagcount.artifacts.parquet import write_table
from lagcount.dynamics.model_tables import ModelTables
from lagcount.presenting import model_figures, model_text
from lagcount.presenting.figure_style import PAGE_WIDTH, house_style
from lagcount.presenting.web_page import inline_svg, render
from lagcount.source import Source


def write_model(folder: Path, parameters: Parameters, tables: ModelTables) -> None:
    source, parameters = (
        Source.from_parameters(parameters),
        parameters | {"lag": tables.summary["lag"]},
    )
    for name, file in MODEL_TABLES.items():
        write_table(folder / file, Path(file).stem, parameters, getattr(tables, name))
    write_json(folder / MODEL_SUMMARY, "model", parameters, tables.summary)
    write_page(folder / MODEL_PAGE, parameters, _page(tables, source))


def _page(tables: ModelTables, source: Source) -> str:
    curves = model_figures.histogram if tables.is_disowned else model_figures.profiles
    drawings = curves, model_figures.timescales, model_figures.autocorrelation
    with house_style(PAGE_WIDTH):
        figures = {d.__name__: inline_svg(d.__name__, d(tables, source)) for d in drawings}
    return render(
        "model_files",
        summary=tables.summary,
        is_disowned=tables.is_disowned,
        opening=model_text.model_opening(tables, source),
        headline=model_text.model_headline(tables, source),
        tables=model_text.result_tables(tables, source),
        units=model_text.units_note(tables, source),
        figures=figures,
    )
