"""One self-contained web page for a series."""

import io
import re
import warnings
from typing import Any

import matplotlib
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from lagcount.counting.tally import Tally
from lagcount.estimates.estimate_tables import Tables
from lagcount.presenting import plain_text, series_figures
from lagcount.presenting.figure_style import house_style
from lagcount.source import Source


def render_page(tally: Tally, tables: Tables, summary: dict[str, Any], source: Source) -> str:
    with house_style():
        figures = {
            "series": series_figures.trace(tally, source),
            "autocorrelation": series_figures.autocorrelation(tables, source),
            "contributions": series_figures.contribution_map(tally, source),
            "budget": series_figures.budget(tables, source),
            "truncation": series_figures.truncation(tally, source),
            "shape": series_figures.shape(tables, source),
            "histogram": series_figures.histogram(tables, source),
            "entropy": series_figures.entropy(tables, source),
        }
        drawn = {name: _inline_svg(name, figure) for name, figure in figures.items()}
    templates = Environment(
        loader=PackageLoader("lagcount.presenting"), autoescape=True, undefined=StrictUndefined
    )
    return templates.get_template("series_page.html").render(
        summary=summary,
        reading=plain_text.reading_lines(
            source, (tally.survey.lengths - tally.survey.valid).tolist()
        ),
        headline=plain_text.headline(summary, source),
        budget_note=plain_text.budget_note(summary),
        table=plain_text.short_table(tables, source),
        figures=drawn,
    )


def _inline_svg(name: str, figure: Figure) -> Markup:
    """Labels stay text, which Matplotlib escapes and the browser draws in any script."""
    svg = io.StringIO()
    no_metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": name}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(svg, format="svg", metadata=no_metadata)
    element = svg.getvalue()[svg.getvalue().index("<svg") :]
    # HTML needs no namespaces, and ids such as `axes_1` would repeat between figures.
    element = re.sub(r' xmlns(:xlink)?="[^"]*"', "", element, count=2)
    element = re.sub(r'<g id="[^"]*"', "<g", element)
    return Markup(element.replace("<svg", f'<svg role="img" aria-label="{name}"', 1))
