"""Work orders in the plant's own terms."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, partial

import pandas as pd

from connectors import work_orders as export
from connectors.exports import SetAside
from connectors.work_orders.rows import TEXTS
from twin.findings.finding import Finding, Severity
from twin.membranes.events.descriptions import stages_in
from twin.membranes.events.orders import Wording
from twin.membranes.layout import parse_layout
from twin.pipeline.ingest.ledger import shortened
from twin.pipeline.ingest.order_progress import progress
from twin.pipeline.ingest.records import Kept, Kind, load_records
from twin.pipeline.ingest.set_aside import report, standing_note
from twin.pipeline.job import Job, Result
from twin.plant.assets import Train
from twin.plant.base import name_key
from twin.plant.signals import as_list
from twin.plant.sources import WorkOrderSource

_PARTS = re.compile(r"\d+|[^\W\d_]+")


def _latest_of_each(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """The latest export of an order stands. It may have a row for each of several assets."""
    old, new = map(export.with_every_column, (old, new))
    if len(new):
        old = old[~_edited_away(old, new)]
    rows = pd.concat([old.assign(fresh=False), new.assign(fresh=True)], ignore_index=True)
    recency = ["saved", "origin", "fresh"]
    rows = rows.sort_values(recency, kind="stable")
    numbers, export_rank = rows["work_order"].str.casefold(), rows.groupby(recency).ngroup()
    return rows[export_rank == export_rank.groupby(numbers).transform("max")].drop(columns="fresh")


def _edited_away(old: pd.DataFrame, new: pd.DataFrame) -> pd.Series:
    """Without numbers, a corrected row looks like a new one. So a file that still holds some of
    its rows replaces its own from its first day on; any other is a new list under an old name."""
    own = ~old["numbered"] & (old["origin"] == new["origin"].iloc[0])
    own &= old["saved"] <= new["saved"].iloc[0]
    days, new_days = old["work_order"].str[:10], new["work_order"][~new["numbered"]].str[:10]
    is_held = ~old["numbered"] & old["work_order"].isin(new["work_order"])  # maybe as a copy's
    if not ((own & days.isin(new_days)) | is_held).any():
        return own & False
    return own & (days >= new_days.min())


WORK_ORDERS = Kind(
    export.SPELLINGS, export.REQUIRED, export.TIMES, export.work_orders_in, _latest_of_each, 3
)


def ingest_work_orders(job: Job, source: WorkOrderSource, save: bool = True) -> Result:
    kept = load_records(job, source, WORK_ORDERS, save)
    if kept.rows.empty:
        result = report(source.name, kept.set_aside)
        result.errors, result.findings = shortened(kept.errors), result.findings + kept.findings
        return result
    kept.rows = export.with_every_column(kept.rows)
    orders = in_plant_terms(job, source, kept)
    if job.cutoff is not None:
        orders = orders[~(orders["started"] >= job.cutoff)]
    causes = _time_faults(orders)
    refused = [
        SetAside(kept.rows["file"][i], int(kept.rows["line"][i]), cause, orders["work_order"][i])
        for i, cause in causes.items()
    ]
    result = report(source.name, kept.set_aside + refused)
    result.errors, result.findings = shortened(kept.errors), result.findings + kept.findings
    orders = orders.drop(index=list(causes))
    if job.cutoff is not None:
        orders["under_way"] |= orders["done"] & (orders["finished"] > job.cutoff)
        orders["finished"] = orders["finished"].where(orders["finished"] <= job.cutoff)
    result.tables["work_orders"], result.rows = orders, len(orders)
    result.findings += _unlisted(source, orders) + _unknown_statuses(source, orders)
    result.findings += _doubtful_types(source, orders) + _guessed_columns(source, kept.rows)
    return result


def in_plant_terms(job: Job, source: WorkOrderSource, kept: Kept) -> pd.DataFrame:
    rows = kept.rows
    asset_named = cache(partial(_asset_named, _asset_names(job), job.plant.maintenance.wording))
    train_ending = cache(partial(_train_ending, job.plant.trains))
    # Orders are often raised on a part, within a location that is the train.
    found = [
        asset_named(asset)
        or asset_named(location)
        or (train_ending(asset) if by_train else None, "")
        for asset, location, by_train in rows[["asset", "location", "by_train"]].to_numpy()
    ]
    own, stage = (pd.Series(each, rows.index, "str") for each in zip(*found, strict=True))
    logged = rows["asset"].where(rows["asset"] != "", rows["location"]).replace("", None)
    category = rows["type"].map(cache(lambda kind: export.category_of(kind, source.types)))
    texts = rows[list(TEXTS)].drop(columns=["asset", "location"])
    texts["stage"] = texts["stage"].where(texts["stage"] != "", stage)
    return texts.replace("", None).assign(
        asset=own.fillna(logged),
        asset_as_logged=logged,
        listed=own.notna(),
        labour_hours=rows["labour_hours"],
        downtime_hours=rows["downtime_hours"],
        category=category,
        source=source.name,
        place=rows["file"] + ", line " + rows["line"].astype("str"),
        **progress(kept, source.statuses, category == "corrective"),
    )


def _asset_key(name: str) -> str:
    return (name.lstrip("0") or "0") if name.isdigit() else name_key(name)


def _loose_key(name: str) -> tuple[str, ...]:
    """The same for "RO-01", "ro 1" and "RO1"."""
    return tuple(part.lstrip("0") for part in _PARTS.findall(name.casefold()))


def _asset_names(job: Job) -> dict[object, str]:
    """By exact key, and by loose key where only one asset has it."""
    plant = job.plant
    names = {name: name for system in plant.subsystems for name in as_list(system.assets or [])}
    for asset in (*plant.trains, *plant.pumps):
        names |= dict.fromkeys((asset.name, *asset.aliases), asset.name)
    exact: dict[object, str] = {_asset_key(text): name for text, name in names.items()}
    alike = defaultdict(set)
    for text in names:
        alike[_loose_key(text)].add(exact[_asset_key(text)])
    return exact | {key: own.pop() for key, own in alike.items() if key and len(own) == 1}


def _asset_named(names: dict[object, str], wording: Wording, text: str) -> tuple[str, str] | None:
    """The plant's name for an asset, and the stage if it is logged as "RO-1 stage 2"."""
    key = _loose_key(text)
    if name := names.get(_asset_key(text)) or names.get(key):
        return name, ""
    starts = [part.start() for part in _PARTS.finditer(text.casefold())]
    for cut in range(len(key) - 1, 0, -1):
        if key[:cut] in names:
            words = wording.words_of(text.casefold()[starts[cut] :].rstrip(")]"))
            says_more = [
                w for w in words if not (w.role == "number" and w.text.lstrip("0") in key[:cut])
            ]
            roles = {word.role for word in says_more} - {"label", "comma", "of"}
            if roles and roles <= {"train", "frame", "membranes"}:  # "RO-1 (membrane skid 1)"
                return names[key[:cut]], ""
            is_stage = {word.role for word in words} <= {"stage", "number", "ordinal", "filler"}
            if is_stage and len(stages := stages_in(words)) == 1 and stages[0] > 0:
                return names[key[:cut]], str(stages[0])
    return None


def _train_ending(trains: Sequence[Train], text: str) -> str | None:
    """The one train whose name ends in this number or letter."""
    names = [train.name for train in trains if _loose_key(train.name)[-1:] == _loose_key(text)]
    return names[0] if len(names) == 1 else None


def _time_faults(orders: pd.DataFrame) -> dict[int, str]:
    undated = orders.index[orders["done"] & orders["started"].isna()]
    backwards = orders.index[orders["finished"] < orders["started"]]
    return dict.fromkeys(
        undated, "the order has no start, and its status is not a planned one"
    ) | dict.fromkeys(backwards, "the order finishes before it starts")


def layout_faults(job: Job, orders: pd.DataFrame) -> list[str]:
    """For `rotwin check`. In a refresh, the step that makes events of orders refuses these."""
    faults = []
    for row in orders[orders["layout"].notna() & orders["listed"] & orders["done"]].itertuples():
        train = job.plant.asset_named(row.asset)
        try:
            if isinstance(train, Train):
                parse_layout(row.layout, train.elements)
        except ValueError as error:
            faults.append(f"{row.place}: in work order {row.work_order}, {error}")
    return faults


def _unlisted(source: WorkOrderSource, orders: pd.DataFrame) -> list[Finding]:
    others = orders["asset"][~orders["listed"]]
    if others.empty:
        return []
    names = others.value_counts().sort_index().sort_values(ascending=False, kind="stable").index
    examples = f" ({', '.join(names[:5])}{', ...' if len(names) > 5 else ''})" if len(names) else ""
    message = (
        f'Of {len(orders):,} work orders in source "{source.name}", {others.notna().sum():,} are '
        f"on assets that plant.toml does not list{examples} and {others.isna().sum():,} name no "
        "asset. They are kept and counted."
    )
    advice = "If one of these names is a train or a pump, add it to that block's `aliases`."
    severity: Severity = "info" if orders["listed"].any() else "warning"
    return [standing_note(source.name, "unlisted_assets", severity, message, advice, len(others))]


def _unknown_statuses(source: WorkOrderSource, orders: pd.DataFrame) -> list[Finding]:
    statuses = sorted(orders["status"].dropna().unique())
    unknown = [status for status in statuses if not export.progress_of(status, source.statuses)]
    if not unknown:
        return []
    message = (
        f'Source "{source.name}" has statuses that ro-twin does not know: '
        f"{', '.join(unknown[:10])}. Their orders count as done if they have a start."
    )
    advice = f'Say what each means, as in statuses = {{ "{unknown[0]}" = "cancelled" }}.'
    return [standing_note(source.name, "unknown_status", "info", message, advice)]


def _doubtful_types(source: WorkOrderSource, orders: pd.DataFrame) -> list[Finding]:
    """Failure rates count corrective orders, so a type that is guessed at must be seen."""
    types = orders["type"][orders["listed"]].dropna().unique()
    guesses = [
        (kind, export.category_of(kind, source.types))
        for kind in sorted(types)
        if export.is_site_specific(kind, source.types)
    ]
    if not guesses:
        return []
    listed = ", ".join(f"{kind} as {category}" for kind, category in guesses[:10])
    message = f'Source "{source.name}" has order types that differ by site. It counts {listed}.'
    advice = f'Say what each means, as in types = {{ "{guesses[0][0]}" = "corrective" }}.'
    return [standing_note(source.name, "unknown_order_type", "info", message, advice)]


def _guessed_columns(source: WorkOrderSource, rows: pd.DataFrame) -> list[Finding]:
    notes = rows[rows["note"] != ""].groupby("note")["origin"].last()
    if notes.empty:
        return []
    said = " ".join(f"In {origin}, {note}." for note, origin in notes.head(3).items())
    message = f'Source "{source.name}" has headings that ro-twin does not know. {said}'
    advice = 'See `rotwin check`, and name the right ones, as in columns = { started = "Done on" }.'
    return [standing_note(source.name, "unknown_columns", "info", message, advice)]
