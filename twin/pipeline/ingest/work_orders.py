"""Work orders in the plant's own terms."""

from functools import cache

import pandas as pd

from connectors import work_orders as export
from connectors.exports import SetAside
from twin.findings.finding import Finding, Severity
from twin.membranes.layout import parse_layout
from twin.pipeline.ingest.ledger import shortened
from twin.pipeline.ingest.records import Kept, Kind, load_records
from twin.pipeline.ingest.set_aside import report, standing_note
from twin.pipeline.job import Job, Result
from twin.plant.assets import Train
from twin.plant.base import name_key
from twin.plant.signals import as_list
from twin.plant.sources import WorkOrderSource


def _latest_of_each(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """The latest export of an order stands. It may have a row for each of several assets."""
    rows = pd.concat([old.assign(fresh=False), new.assign(fresh=True)], ignore_index=True)
    recency = ["saved", "origin", "fresh"]
    rows = rows.sort_values(recency, kind="stable")
    numbers, export_rank = rows["work_order"].str.casefold(), rows.groupby(recency).ngroup()
    return rows[export_rank == export_rank.groupby(numbers).transform("max")].drop(columns="fresh")


WORK_ORDERS = Kind(
    export.SPELLINGS, export.REQUIRED, export.TIMES, export.work_orders_in, _latest_of_each
)


def ingest_work_orders(job: Job, source: WorkOrderSource, save: bool = True) -> Result:
    kept = load_records(job, source, WORK_ORDERS, save)
    if kept.rows.empty:
        result = report(source.name, kept.set_aside)
        result.errors = shortened(kept.errors)
        return result
    orders = _in_plant_terms(job, source, kept)
    if job.cutoff is not None:
        orders = orders[~(orders["started"] >= job.cutoff)]
    causes = _time_faults(orders)
    refused = [
        SetAside(kept.rows["file"][i], int(kept.rows["line"][i]), cause, orders["work_order"][i])
        for i, cause in causes.items()
    ]
    result = report(source.name, kept.set_aside + refused)
    result.errors = shortened(kept.errors)
    orders = orders.drop(index=list(causes))
    if job.cutoff is not None:
        orders["finished"] = orders["finished"].where(orders["finished"] <= job.cutoff)
    result.tables["work_orders"], result.rows = orders, len(orders)
    result.findings += _unlisted(source, orders) + _unknown_statuses(source, orders)
    result.findings += _doubtful_types(source, orders)
    return result


def _in_plant_terms(job: Job, source: WorkOrderSource, kept: Kept) -> pd.DataFrame:
    rows = kept.rows
    names = _asset_names(job)
    # Orders are often raised on a part, within a location that is the train.
    own = [
        names.get(_asset_key(a)) or names.get(_asset_key(b))
        for a, b in zip(rows["asset"], rows["location"], strict=True)
    ]
    logged = rows["asset"].where(rows["asset"] != "", rows["location"])
    progress = rows["status"].map(cache(lambda status: export.progress_of(status, source.statuses)))
    started, finished = _span(kept)
    # An actual start proves work, whatever the status. A planned date counts only if the export
    # has no other, and no status speaks against it.
    begun = kept.instants("started").notna()
    done = (progress == "done") | (begun & (rows["start_kind"] == "actual"))
    done |= progress.isna() & (begun | (rows["start_kind"] == "none") | started.isna())
    texts = rows[["work_order", "type", "description", "status", "action", "layout"]]
    texts = texts.assign(stage="", chemistry="", work_done="", remarks="")
    return texts.replace("", None).assign(
        asset=pd.Series(own, rows.index, "str").fillna(logged.replace("", None)),
        asset_as_logged=logged.replace("", None),
        listed=[name is not None for name in own],
        started=started,
        finished=finished,
        labour_hours=rows["labour_hours"],
        category=rows["type"].map(cache(lambda kind: export.category_of(kind, source.types))),
        cancelled=progress == "cancelled",
        done=done & (progress != "cancelled"),
        source=source.name,
        place=rows["file"] + ", line " + rows["line"].astype("str"),
    )


def _span(kept: Kept) -> tuple[pd.Series, pd.Series]:
    """Actual times, else planned ones."""
    actual, finished = kept.instants("started"), kept.instants("finished")
    started = actual.fillna(kept.instants("planned_start"))
    started = started.mask(actual.isna() & ~(finished >= started) & finished.notna(), finished)
    finished = finished.fillna(kept.instants("planned_finish").where(actual.isna()))
    # A finish may seem the earlier if it has no time of day, or falls in the repeated hour.
    finished = finished.mask(
        finished < started, kept.instants("finished", second_pass=True)
    ).fillna(finished)
    start_day = started.dt.tz_convert(kept.timezone).dt.tz_localize(None).dt.normalize()
    bare_date = finished.dt.tz_convert(kept.timezone).dt.tz_localize(None) == start_day
    return started, finished.mask(bare_date, started)


def _asset_key(name: str) -> str:
    return (name.lstrip("0") or "0") if name.isdigit() else name_key(name)


def _asset_names(job: Job) -> dict[str, str]:
    plant = job.plant
    names = {name: name for system in plant.subsystems for name in as_list(system.assets or [])}
    for asset in (*plant.trains, *plant.pumps):
        names |= dict.fromkeys((asset.name, *asset.aliases), asset.name)
    return {_asset_key(text): name for text, name in names.items()}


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
    unknown = [
        s for s in statuses if not export.progress_of(s, source.statuses) and s.lower() != "open"
    ]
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
