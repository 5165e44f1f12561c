"""What a report is made of, as HTML that needs no network and no scripts."""

import json
from base64 import b64encode
from collections.abc import Iterable, Mapping
from dataclasses import replace

import pandas as pd
import vl_convert
from markupsafe import Markup

from app.charts.kit import Figure
from app.markup import TEMPLATES, Listing, part, style
from app.report.plain import plain_html, plain_text
from app.view import View

PAGE_WIDTH = 940


def document(
    view: View,
    title: str,
    sections: Mapping[str, Iterable[Markup]],
    workbook: str = "",
    stale: str = "",
    paged: bool = False,
) -> str:
    """`workbook` names the file that lies beside it. If `paged`, each section begins a page."""
    filled = {
        name: [plain_html(block) for block in blocks if block] for name, blocks in sections.items()
    }
    return TEMPLATES.get_template("report.html").render(
        view=view,
        title=title,
        style=style("parts.css", "report.css"),
        stale=plain_text(stale),
        workbook=workbook,
        paged=paged,
        sections={name: blocks for name, blocks in filled.items() if blocks},
    )


def chart(figure: Figure, height: int | None = None, width: int = PAGE_WIDTH) -> Markup:
    if figure.empty:
        return Markup()
    spec = replace(figure, height=height or figure.height).spec(width)
    spec["datasets"] = {
        name: json.loads(rows.to_json(orient="records")) for name, rows in spec["datasets"].items()
    }
    svg = vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])
    image = Markup('<img class="rt-chart" alt="{}" src="data:image/svg+xml;base64,{}">')
    drawn = image.format(figure.title, b64encode(svg.encode()).decode())
    return part("heading", figure.title, figure.note, figure.legend) + drawn


def table(listing: Listing, rest: str = "the workbook") -> Markup:
    """One that is cut says so, and where the `rest` is."""
    if listing.rows.empty:
        return Markup()
    note, count = listing.note, len(listing.rows)
    if count > (listing.most_rows or count):
        note += f" These are {listing.most_rows} of {count:,}; all are in {rest}."
    return part("heading", listing.title, note.strip()) + listing.html()


def terms(explained: Mapping[str, str]) -> Markup:
    rows = pd.DataFrame(explained.items(), columns=["term", "meaning"])
    return table(Listing("Terms", rows, {"Term": lambda r: r.term, "Meaning": lambda r: r.meaning}))
