"""Draw a Mermaid flowchart as SVG, from the top down, so that the page needs no script.

It reads what the docs use: plain names, `&`, `-->` and `-.->`. Any other fence of Mermaid is a
warning.
"""

import re
from graphlib import TopologicalSorter
from itertools import pairwise, product
from statistics import fmean

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging

Edge = tuple[str, str]

_LINE = re.compile(r"\s*\w+(\s*(&|-->|-\.->)\s*\w+)+\s*")
# In pixels.
_ROW, _BOX, _LETTER, _GAP = 66, 26, 7.3, 16


def _edges(lines: list[str]) -> dict[Edge, bool]:
    """Each edge, and whether it is dotted."""
    edges = {}
    for line in lines:
        parts = re.split(r"(-->|-\.->)", line)
        groups = [re.findall(r"\w+", part) for part in parts[::2]]
        for pair, arrow in zip(pairwise(groups), parts[1::2], strict=True):
            edges |= dict.fromkeys(product(*pair), arrow == "-.->")
    return edges


def _rows(edges: list[Edge]) -> dict[str, int]:
    """A node is below all that it needs. One that needs nothing is just above its first use."""
    needs = {name: [a for a, b in edges if b == name] for edge in edges for name in edge}
    rows: dict[str, int] = {}
    for name in TopologicalSorter(needs).static_order():
        rows[name] = max((rows[need] + 1 for need in needs[name]), default=0)
    sources = [name for name in needs if not needs[name]]
    return rows | {name: min(rows[b] for a, b in edges if a == name) - 1 for name in sources}


def _columns(rows: dict[str, int], links: list[Edge], widths: dict[str, float]) -> dict[str, float]:
    """Sweep down and up, and sort each row by the mean place of each node's neighbours."""
    neighbours = {n: [a if b == n else b for a, b in links if n in (a, b)] for n in rows}
    x, order = dict.fromkeys(rows, 0.0), sorted(set(rows.values()))
    for row in (order + order[::-1]) * 20:
        wanted = {n: fmean(x[other] for other in neighbours[n]) for n in rows if rows[n] == row}
        right = 0.0
        for name in sorted(wanted, key=wanted.__getitem__):
            x[name], right = right + widths[name] / 2, right + widths[name] + _GAP
        shift = fmean(wanted[name] - x[name] for name in wanted)
        x |= {name: x[name] + shift for name in wanted}
    return x


def _svg(edges: dict[Edge, bool]) -> str:
    rows = _rows(list(edges))
    names, routes = list(rows), {}
    for a, b in edges:
        # An edge keeps a place free in each row that it crosses.
        stops = {f"{a} {b} {row}": row for row in range(rows[a] + 1, rows[b])}
        rows |= stops
        routes[a, b] = [a, *stops, b]
    widths = dict.fromkeys(rows, 0.0) | {name: _LETTER * len(name) + _GAP for name in names}
    x = _columns(rows, [link for route in routes.values() for link in pairwise(route)], widths)

    shapes = []
    for edge, route in routes.items():
        curves = []
        for a, b in pairwise(route):
            top, end = rows[a] * _ROW + _BOX, rows[b] * _ROW - 6
            middle = (top + end) / 2
            curves.append(f"{x[a]:.0f} {top} C {x[a]:.0f} {middle} {x[b]:.0f} {middle}")
            curves.append(f"{x[b]:.0f} {end} L")
        tip, style = f"{x[edge[1]]:.0f} {end}", "dotted" if edges[edge] else "solid"
        shapes.append(f'<path class="{style}" d="M {" ".join(curves)} {tip}"/>')
        shapes.append(f'<path class="tip" d="M {tip} h 4 l -4 6 l -4 -6 z"/>')
    for name in names:
        y, width = rows[name] * _ROW, widths[name]
        shapes.append(
            f'<rect x="{x[name] - width / 2:.0f}" y="{y}" width="{width:.0f}" height="{_BOX}" '
            f'rx="4"/><text x="{x[name]:.0f}" y="{y + _BOX / 2}">{name}</text>'
        )
    left = min(x[name] - widths[name] / 2 for name in x) - 2
    width = max(x[name] + widths[name] / 2 for name in x) + 2 - left
    box = f"{left:.0f} -2 {width:.0f} {max(rows.values()) * _ROW + _BOX + 4}"
    return f'<svg class="flowchart" width="{width:.0f}" viewBox="{box}">{"".join(shapes)}</svg>'


def _draw(app: Sphinx, page: nodes.document) -> None:
    for fence in list(page.findall(nodes.literal_block)):
        if fence.get("language") != "mermaid":
            continue
        kind, *lines = filter(str.strip, fence.astext().splitlines())
        if kind.startswith("flowchart") and all(map(_LINE.fullmatch, lines)):
            fence.replace_self(nodes.raw("", _svg(_edges(lines)), format="html"))
        else:
            logging.getLogger(__name__).warning("%s cannot draw this", __file__, location=fence)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", _draw)
    return {"parallel_read_safe": True}
