"""Bring a laboratory's sheet, however it is laid out, to one row for each result.

Analytes run *down* the sheet, with one column of results or one for each sample; or *across* it,
with a row for each sample. A sample's date and point stand in a column, above its results, or in
the title.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from connectors.exports import limits
from connectors.exports.cells import Line, NoTable, Rows, Sheet, bare_key, excerpt, name_key
from connectors.exports.header import is_dated
from connectors.exports.numbers import is_unit
from connectors.exports.options import Options
from connectors.exports.records import Records
from connectors.exports.sheets import explained, tables_in
from connectors.exports.titles import stated
from connectors.lab.analytes import analyte_named, is_concentration_unit
from connectors.lab.results import looks_like_result

FIELDS = ("date", "point", "analyte", "value", "unit", "qualifier", "limit")
# Best first: the day of sampling is wanted, not that of the report.
_SPELLINGS = {
    "date": "sampled sampledate datesampled samplingdate dateofsampling sampledon collected "
    "datecollected collectiondate collectdate sampledatetime samplingdatetime datetimesampled "
    "collectiondatetime fechademuestreo fechamuestreo datedeprelevement probenahme "
    "probenahmedatum dataprelievo datadacoleta monsterdatum date day datetime timestamp fecha "
    "datum data received datereceived",
    "point": "samplepoint samplingpoint point samplelocation samplinglocation location site "
    "stream station puntodemuestreo punto pointdeprelevement probenahmestelle messstelle "
    "puntodiprelievo ponto monsterpunt sampledescription samplename clientsampleid sample "
    "muestra echantillon probe campione amostra",
    "analyte": "analyte analytes analytename parameter parameters parametername determinand "
    "constituent constituents component ion ions species substance compound characteristicname "
    "parametro parametre analito test analysis",
    "value": "result results value finalresult reportedresult resultvalue concentration "
    "measuredvalue resultado valor resultat valeur ergebnis messwert risultato valore resultaat",
    "unit": "unit units uom resultunit resultunits unidad unidades unite einheit unita unidade "
    "eenheid",
    "qualifier": "qualifier qual q flag flags sign operator prefix",
    "limit": "reportinglimit rl mrl lor loq pql detectionlimit lod mdl dl",
    "basis": "basis as expressedas reportedas",
}
_RANK = {
    spelling: (role, rank)
    for role, spellings in _SPELLINGS.items()
    for rank, spelling in enumerate(spellings.split())
}
# Figures that stand beside results and are none.
_NO_RESULT = re.compile(
    r"\b(method|limits?|mcl|guideline|standard|spec\w*|target|min\w*|max\w*|average|avg|mean|"
    r"median|uncertainty|dilution|df|cas|batch|id|no|nr|number|ref|analy[sz]ed|analyst|prepared|"
    r"reported|time|comments?|notes?|remarks?|grenzwert|limite|metodo|methode)\b|^#",
    re.IGNORECASE,
)
Cells = dict[str, str]
Found = list[tuple[int, Cells]]


def read_report(
    path: Path, options: Options, place: str, source_order: Callable[[], str | None]
) -> Records:
    """Every result in a file, under the names in `FIELDS`."""
    places, lines = [], []
    with explained(place):
        sheets = list(tables_in(path, place, options, partial(_results, options=options)))
    for sheet, found in sheets:
        for number, cells in found:
            # A workbook may have a sheet for each sample point.
            if not cells.get("point") and len(sheets) > 1 and not _is_dated_name(sheet, place):
                cells["point"] = _sheet_name(sheet, place)
            places.append(sheet.place)
            lines.append(Line(number, [cells.get(name, "") for name in FIELDS]))
    rows, headers = Rows.of(lines, len(FIELDS)), {name: name for name in FIELDS}
    return Records(places, rows, headers, [], options, sheets[0][0].separator, source_order)


def _sheet_name(sheet: Sheet, file: str) -> str:
    return re.sub(r"^\W*(sheet )?", "", sheet.place.removeprefix(file)).strip("'\"[]")


def _is_dated_name(sheet: Sheet, file: str) -> bool:
    name = _sheet_name(sheet, file)
    return any(stated(name, part) for part in ("date", "month", "year")) or "/" in name


def _results(sheet: Sheet, options: Options) -> Found:
    lines = list(islice(sheet.filled_lines(), limits.RECORDS + 1))
    limits.check(sheet.place, "rows", len(lines), limits.RECORDS)
    width = max(len(line.cells) for line in lines)
    limits.check(sheet.place, "cells", len(lines) * width, 5 * limits.RECORDS)
    lines = [Line(number, cells + [""] * (width - len(cells))) for number, cells in lines]
    own = {name_key(heading): role for role, heading in options.columns.items()}
    head = lines[: len(sheet.head)]
    known = [[bool(cell and analyte_named(cell).symbol) for cell in line.cells] for line in head]
    down = Counter(i for row in known for i, is_known in enumerate(row) if is_known)
    across = max(range(len(head)), key=lambda row: sum(known[row]))
    roles = [_roles(line.cells, own) for line in head]
    headed = [row for row, each in enumerate(roles) if {"analyte", "value"} <= each.keys()]

    if headed:
        found = _down(lines, headed[0], roles[headed[0]]["analyte"], own)
    elif down and down.most_common(1)[0][1] > sum(known[across]):
        column = down.most_common(1)[0][0]
        first = next(row for row, each in enumerate(known) if each[column])
        named = [row for row in range(first) if roles[row].get("analyte") == column]
        found = _down(lines, named[-1] if named else first - 1, column, own)
    else:
        dated = [row for row, each in enumerate(roles[:-1]) if _heads_dates(head, row, each)]
        found = _across(lines, across if sum(known[across]) > 1 or not dated else dated[0], own)
    found = [(number, cells) for number, cells in found if cells["value"] or cells.get("qualifier")]
    if not any(looks_like_result(cells["value"]) for _, cells in found):
        raise NoTable(
            f"{sheet.place}: no results were found under {excerpt(', '.join(head[0].cells), 200)}. "
            "Give it the columns Date, Analyte, Result and Unit; or a date and one column for each "
            'analyte; or set columns = { analyte = "...", value = "..." } for this source.'
        )
    if not any(cells.get("date") for _, cells in found):
        if len(days := stated(sheet.place, "date")) != 1:
            raise NoTable(
                f"{sheet.place}: the results have no date. Add a column Date, or a line above them "
                'such as "Sampled: 2025-03-14", or set columns = { date = "its name" }.'
            )
        found = [(number, cells | {"date": days[0]}) for number, cells in found]
    return found


def _role(cell: str, own: dict[str, str]) -> tuple[str, int] | None:
    if name_key(cell) in own:
        return own[name_key(cell)], -1
    return _RANK.get(name_key(cell)) or _RANK.get(bare_key(cell))


def _roles(cells: list[str], own: dict[str, str]) -> dict[str, int]:
    ranked = [(role[1], i, role[0]) for i, cell in enumerate(cells) if (role := _role(cell, own))]
    return {role: i for _, i, role in sorted(ranked, reverse=True)}


def _heads_dates(head: list[Line], row: int, roles: dict[str, int]) -> bool:
    below = head[row + 1 : row + 4]
    return "date" in roles and any(is_dated(line.cells[roles["date"]]) for line in below)


def _in_title(lines: list[Line], own: dict[str, str]) -> Cells:
    """From lines such as "Sampled: 14 March 2025", in one cell or in two."""
    labelled, loose = [], []
    for _, cells in lines:
        filled = [cell for cell in cells if cell]
        for cell, following in zip(filled, [*filled[1:], ""], strict=True):
            label, _, text = cell.partition(":")
            role, text = _role(label, own), text.strip() or following
            if role and role[0] == "date":
                text = text if is_dated(text) else "".join(stated(text, "date")[:1])
            if role and role[0] in ("date", "point", "unit") and text:
                labelled.append((role[1], role[0], text))
        loose += stated(" ".join(filled), "date")
    found = {"date": loose[0]} if len(set(loose)) == 1 else {}
    return found | {role: text for _, role, text in sorted(labelled, reverse=True)}


def _is_unit(cell: str) -> bool:
    return is_unit(cell) or is_concentration_unit(cell)


def _down(lines: list[Line], header: int, names: int, own: dict[str, str]) -> Found:
    above, body = lines[: header + 1], lines[header + 1 :]
    headings = above[-1].cells if above else [""] * len(body[0].cells)
    roles = {role: i for role, i in _roles(headings, own).items() if i != names}
    # Rows that describe the samples may stand under the header too.
    while body and (not body[0].cells[names] or _role(body[0].cells[names], own)):
        above.append(body.pop(0))
    body = [line for line in body if line.cells[names] and line.cells != headings]

    def mostly(column: int, test: Callable[[str], bool]) -> bool:
        cells = [line.cells[column] for line in body[:200] if name_key(line.cells[column])]
        return 2 * sum(map(test, cells)) > len(cells)

    others = [i for i in range(names + 1, len(headings)) if not _role(headings[i], own)]
    if units := [i for i in others if "unit" not in roles and mostly(i, _is_unit)]:
        roles["unit"] = units[0]
    if "value" in roles:
        values = [i for i, cell in enumerate(headings) if cell == headings[roles["value"]]]
    else:
        values = [i for i in others if not _NO_RESULT.search(headings[i])]
        values = [i for i in values if mostly(i, looks_like_result)]
    title = _in_title([line for line in above if line.cells is not headings], own)
    if unit := re.search(r"[(\[](.*)[)\]]$", headings[names]):  # as in "Ion (mg/L)"
        title |= {"unit": unit[1]} if _is_unit(unit[1]) else {}
    found = []
    for column in values:
        sample = title | _above(above, headings, column, names, own, len(values))
        for number, cells in body:
            row = {role: cells[i] for role, i in roles.items() if cells[i]}
            if "date" in roles:  # a merged cell stands for the rows under it
                sample |= {role: row[role] for role in ("date", "point") if role in row}
            basis = f" as {row['basis'].removeprefix('as ')}" if "basis" in row else ""
            row |= {"analyte": cells[names] + basis, "value": cells[column]}
            own_unit = {"unit": ""} if analyte_named(cells[names]).unit else {}
            found.append((number, sample | own_unit | row))
    return found


def _above(
    above: list[Line], headings: list[str], column: int, names: int, own: dict[str, str], count: int
) -> Cells:
    """What the cells over one of `count` columns of results say of its sample."""
    found: Cells = {}
    ranks: dict[str, int] = {}
    for _, cells in above:
        cell = cells[column]
        labels = [_role(label.rstrip(":"), own) for label in cells[: max(column - 1, names + 1)]]
        role = next(filter(None, labels), None)
        if role and role[0] in ("date", "point") and (cells is not headings or count > 1 or cell):
            cell = next(filter(None, cells[column:names:-1]), "")  # it may be merged
            if cell and role[1] <= ranks.setdefault(role[0], role[1]):
                found[role[0]], ranks[role[0]] = cell, role[1]
        elif is_dated(cell) and "date" not in ranks:
            found["date"] = cell
        elif _is_unit(cell):
            found["unit"] = cell
        elif cell and (cells is headings or (count > 1 and not any(cells[: names + 1]))):
            if bracket := re.search(r"[(\[](.*)[)\]]$", cell):
                found |= {"unit": bracket[1]} if _is_unit(bracket[1]) else {}
                cell = cell[: bracket.start()].strip() if _is_unit(bracket[1]) else cell
            if not _role(cell, own) and "point" not in ranks:
                found["point"] = cell
    return found


def _across(lines: list[Line], header: int, own: dict[str, str]) -> Found:
    headings, body = lines[header].cells, lines[header + 1 :]
    roles = _roles(headings, own)
    if "date" not in roles:
        dated = (i for line in body[:5] for i, cell in enumerate(line.cells) if is_dated(cell))
        roles |= dict(zip(["date"], dated, strict=False))
    units = [""] * len(headings)
    if body and not any(map(looks_like_result, body[0].cells)) and any(map(_is_unit, body[0][1])):
        units = body.pop(0).cells
    sample = _in_title(lines[:header], own)
    columns = [
        i
        for i, heading in enumerate(headings)
        if heading and i not in roles.values() and not _role(heading, own)
        if analyte_named(heading).symbol or not _NO_RESULT.search(heading)
    ]
    return list(_samples(body, headings, units, roles, columns, sample))


def _samples(
    body: list[Line],
    headings: list[str],
    units: list[str],
    roles: dict[str, int],
    columns: list[int],
    sample: Cells,
) -> Iterator[tuple[int, Cells]]:
    for number, cells in body:
        if cells == headings or _NO_RESULT.match(next(filter(None, cells))):
            continue
        own = {role: cells[roles[role]] for role in ("date", "point", "unit") if role in roles}
        sample = sample | {role: cell for role, cell in own.items() if cell}
        for i in columns:
            result = {"analyte": headings[i], "value": cells[i]}
            has_unit = analyte_named(headings[i]).unit
            yield number, sample | result | ({"unit": units[i]} if units[i] or has_unit else {})
