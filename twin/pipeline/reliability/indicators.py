"""The indicators step: production by month; labour, downtime and lost days by year."""

from datetime import date

import numpy as np
import pandas as pd

from twin.findings.finding import Finding
from twin.membranes.actions import PERMUTATION, REPLACEMENT
from twin.pipeline import signals
from twin.pipeline.job import Job, Result
from twin.pipeline.reliability.capacity import available_m3_per_day
from twin.pipeline.reliability.design import subsystem_of
from twin.pipeline.reliability.ramd import measured_units
from twin.pipeline.reliability.records import AssetRecords
from twin.plant import Train
from twin.plant.reliability import Ramd
from twin.reliability import indicators as yearly
from twin.reliability.design import PLANT
from twin.reliability.downtime import downtime, failure_list, grid_point
from twin.reliability.indicators import IndicatorTarget, Row, Span
from twin.reliability.timeline import to_days, to_times

OTHER = "other"


def indicators(job: Job, subject: str) -> Result:
    settings = job.plant.ramd
    result = Result(tables=_downtime_tables(job))
    rows = [*_production(job, result), *_labour(job, result), *_replacement(job)]
    kpis = result.tables["kpis"] = yearly.against_baseline(rows, settings.baseline_year)
    if rows and settings.baseline_year and kpis["lost_days_vs_baseline"].isna().all():
        message = f"The record does not span the baseline year, {settings.baseline_year}."
        advice = "Set baseline_year under [ramd] to a whole year of the record, or leave it out."
        result.findings.append(Finding(PLANT, "no_baseline", "info", None, None, message, advice))
    result.tables = {name: table for name, table in result.tables.items() if not table.empty}
    return result


def _production(job: Job, result: Result) -> list[Row]:
    production = job.plant.production
    flows = {n: flow for n in ("demand", "delivered") if (flow := getattr(production, n))}
    hours = signals.hourly(job, flows) if flows else pd.DataFrame()
    if hours.empty:
        return []
    monthly = yearly.monthly_volumes(hours)
    if monthly.empty:
        return []
    months, capacity = pd.PeriodIndex(monthly.index), production.capacity_m3_per_day
    if capacity:
        monthly["capacity_m3"] = capacity * monthly["days_observed"]
        monthly["available_m3"] = available_m3_per_day(job, months) * monthly["days_observed"]
    result.tables["production_monthly"] = monthly.assign(month=months.start_time)
    if capacity:
        days = hours.loc[hours[list(flows)].notna().all(axis="columns"), "day"]
        return yearly.shortfall(monthly, capacity, (days.min(), days.max()))
    if len(flows) == 2:
        message = "The shortfall cannot be put in lost days without the plant's capacity."
        advice = "Add capacity_m3_per_day under [production]."
        result.findings.append(
            Finding(PLANT, "missing_capacity", "info", None, None, message, advice)
        )
    return []


def _labour(job: Job, result: Result) -> list[Row]:
    records, settings = AssetRecords.of(job), job.plant.ramd
    orders = records.orders
    if orders.empty:
        return []
    # An asset in two subsystems is booked to the first, so that the hours add up.
    blocks = job.plant.subsystems[::-1]
    owners = {records.key(asset): block.name for block in blocks for asset in block.assets}
    days = orders["started"].dt.tz_convert(job.plant.zone).dt.tz_localize(None).dt.normalize()
    groups = orders.assign(
        year=days.dt.year,
        subsystem=orders["key"].map(lambda key: owners.get(key, OTHER)),
        category=orders["category"].fillna(OTHER),
    ).groupby(["year", "subsystem", "category"])
    labour = pd.DataFrame(
        {"work_orders": groups.size(), "labour_hours": groups["labour_hours"].sum(min_count=1)}
    ).reset_index()
    result.tables["labour_yearly"] = labour
    if (labour["category"] == OTHER).all():  # a log with no types cannot say what failures cost
        return []
    listed = labour[labour["subsystem"].isin(owners.values())] if owners else labour
    target = IndicatorTarget(
        settings.failure_labour_target_percent, settings.failure_labour_days_per_point
    )
    scope = "the listed subsystems" if owners else "all assets"
    return yearly.failure_labour(listed, target, _logged_days(job), scope)


def _replacement(job: Job) -> list[Row]:
    trains, settings = job.plant.trains, job.plant.ramd
    events = job.table("maintenance_events")
    # A log with no membrane work at all does not show that nothing was replaced.
    if not trains or AssetRecords.of(job).orders.empty or not (events["origin"] == "logged").any():
        return []
    events = events[events["action"].isin([PERMUTATION.name, REPLACEMENT.name])]
    by_name = {train.name: train for train in trains}
    new = [_new_elements(by_name.get(row["train"]), row) for row in events.to_dict("records")]
    return yearly.element_replacement(
        pd.DataFrame({"day": events["day"], "elements": np.array(new, float)}),
        sum(stage.vessels * stage.elements for train in trains for stage in train.stages),
        IndicatorTarget(settings.replacement_target_percent, settings.replacement_days_per_point),
        _logged_days(job),
    )


def _new_elements(train: Train | None, event: dict) -> float:
    """NaN for a permutation whose layout is not on record."""
    if train is None:
        return np.nan
    number = event.get("stage", np.nan)
    stages = train.stages if pd.isna(number) else train.stages[int(number) - 1 : int(number)]
    if event["action"] == REPLACEMENT.name:
        return sum(stage.vessels * stage.elements for stage in stages)
    a_vessel = event["layout"].upper().count("N") if isinstance(event["layout"], str) else np.nan
    return a_vessel * sum(stage.vessels for stage in stages)


def _logged_days(job: Job) -> Span:
    start, end = AssetRecords.of(job).logged_span
    times = to_times([start, max(end - 1 / 86400, start)])
    first, last = times.tz_convert(job.plant.zone).tz_localize(None).normalize()
    return first, last


def _downtime_tables(job: Job) -> dict[str, pd.DataFrame]:
    tables: dict[str, list[pd.DataFrame]] = {}
    for block, units in measured_units(job).items():
        spares = subsystem_of(block).spares
        edges = np.concatenate([unit.timeline.edges for unit in units])
        first, last = to_times([edges.min(), edges.max()]).tz_convert(job.plant.zone).year
        years = range(first, last + 1)
        cuts = to_days([job.start_of(date(year, 1, 1)) for year in [*years, last + 1]])
        by_year = downtime(units, spares, cuts).assign(year=years).query("unit_days > 0")
        failures = failure_list(units, spares)
        grid = _grid(failures, by_year, job).assign(units=len(units))
        for name, table in {
            "failures": failures,
            "downtime_yearly": by_year.drop(columns="unit_days"),
            "decision_grid": grid,
        }.items():
            tables.setdefault(name, []).append(table.assign(subsystem=block.name))
    return {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()}


def _grid(failures: pd.DataFrame, by_year: pd.DataFrame, job: Job) -> pd.DataFrame:
    settings: Ramd = job.plant.ramd
    lines = settings.grid_failures_per_unit_year, settings.grid_downtime_hours
    year = failures["started"].dt.tz_convert(job.plant.zone).dt.year
    periods = [("all", failures, by_year["unit_days"].sum())] + [
        (str(number), failures[year == number], unit_days)
        for number, unit_days in zip(by_year["year"], by_year["unit_days"], strict=True)
    ]
    return pd.DataFrame(
        {"scope": scope, "period": period}
        | grid_point(counted["downtime_hours"].to_numpy(), unit_days, *lines)
        for period, own, unit_days in periods
        for scope, counted in {"all": own, "production": own[own["cut_production"]]}.items()
    )
