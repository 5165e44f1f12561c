"""A train's stages: today's flows, each measure over time, and what is fouling them."""

from dataclasses import replace
from itertools import cycle
from typing import Any

import pandas as pd
from markupsafe import Markup

from app import words
from app.charts import sketch
from app.charts.axes import DAY, Axis
from app.charts.kit import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, Figure
from app.charts.trains import mark_events
from app.markup import Listing
from app.view import View
from twin.membranes.measures import MEASURES, Measure

RECENT_DAYS = 14
_SHADES = (INK, RED, GREEN, PURPLE, SKY, GREY)


def numbers(view: View, train: str) -> list[int]:
    sql = "SELECT DISTINCT stage FROM stage_daily WHERE train = ? ORDER BY 1"
    return view.sql(sql, train).stage.tolist() or [1]


def is_staged(view: View, train: str) -> bool:
    return len(numbers(view, train)) > 1


def subject(view: View, train: str, stage: Any, measure: str) -> str:
    """Such as "Stage 2 permeability", or just "Permeability"."""
    name = MEASURES[measure].words if measure in MEASURES else ""
    return words.capital(f"stage {stage:.0f} {name}" if name and is_staged(view, train) else name)


def histories(view: View, train: str, since: pd.Timestamp, height: int = 165) -> list[list[Figure]]:
    """For each stage, a chart of each measure that the train has, all on one time axis."""
    daily = view.table("stage_daily", train=train)
    daily = daily[daily.day >= since]
    measures = [each for each in MEASURES.values() if daily[each.column].notna().any()]
    if not measures:
        return []
    first, last = daily.day.min(), daily.day.max()
    end = last + pd.Timedelta(days=max((last - first).days // 5, 30))
    time = replace(DAY, domain=(first, end))
    return [
        [_history(view, train, daily[daily.stage == n], n, each, time, height) for each in measures]
        for n in numbers(view, train)
    ]


def _history(
    view: View, train: str, daily: pd.DataFrame, stage: int, of: Measure, time: Axis, height: int
) -> Figure:
    column, series = of.column, {"train": train, "stage": stage, "measure": of.name}
    title = f"{subject(view, train, stage, of.name)} of {train}"
    figure = Figure(view.units, title, time, Axis(words.capital(of.words), of.unit), height=height)
    figure.about = {"train": train, "stage": stage}
    if daily[column].isna().all():
        return figure
    # Named after the measure's column, so that a download converts them as it does that.
    ends = {name: f"{name}_{column}" for name in ("p05", "p50", "p95", "warning", "critical")}
    forecast = view.table("forecasts", **series)
    forecast = forecast[forecast.day <= time.domain[1]] if time.domain else forecast
    limits = _limits_by_day(view.table("stage_levels", **series), time)

    shown = pd.concat([daily[column], forecast.p50])
    near = limits.warning[(limits.warning / shown.median()).between(0.4, 2.5)].tail(1)
    low, high = pd.concat([shown, near]).agg(["min", "max"])
    margin = max(0.15 * (high - low), 0.08 * high)
    figure.y = replace(figure.y, domain=(max(0, low - margin), high + margin), aligned=True)

    forecast, limits = forecast.rename(columns=ends), limits.rename(columns=ends)
    figure.line(daily, "day", column, "Measured", width=1.3)
    figure.line(forecast, "day", ends["p50"], "Forecast, left alone", BLUE, dashed=True)
    figure.band(forecast, "day", ends["p05"], ends["p95"], "90 % range")
    for name, colour in (("warning", ORANGE), ("critical", RED)):
        if limits[ends[name]].between(low - margin, high + margin).any():
            figure.line(limits, "day", ends[name], f"{name.capitalize()} limit", colour, width=1)
    events = _of_stage(view.table("maintenance_events", train=train), stage)
    mark_events(figure, events, daily, column, size=70)
    _shade_causes(view, figure, train, stage, daily.day.min(), daily.day.max())
    return figure


def _limits_by_day(runs: pd.DataFrame, time: Axis) -> pd.DataFrame:
    """Each run's limits at its two ends, and a gap before the next run's."""
    first, last = time.domain or (pd.Timestamp.min, pd.Timestamp.max)
    rows = []
    for run in runs[runs.ended.fillna(last) >= first].itertuples():
        end = last if pd.isna(run.ended) else run.ended
        rows += [(day, run.warning, run.critical) for day in (max(run.started, first), end)]
        rows.append((end, None, None))
    frame = pd.DataFrame(rows, columns=["day", "warning", "critical"])
    return frame.astype({"warning": float, "critical": float})


def _shade_causes(
    view: View, figure: Figure, train: str, stage: int, first: pd.Timestamp, last: pd.Timestamp
) -> None:
    rows = _of_stage(view.table("diagnoses", train=train), stage)
    rows = rows.assign(started=rows.started.clip(lower=first), ended=rows.ended.fillna(last))
    rows = rows[rows.ended >= first]
    causes = view.sql(
        "SELECT cause FROM diagnoses WHERE cause != 'unknown' GROUP BY 1 "
        "ORDER BY max(sudden) DESC, 1"
    )
    for cause, shade in zip(causes.cause, cycle(_SHADES)):  # sudden faults lie on top
        name = f"Likely {words.cause(cause)}"
        figure.spans(rows[rows.cause == cause], "started", "ended", name, shade, strip=True)


def _of_stage(rows: pd.DataFrame, stage: int) -> pd.DataFrame:
    return rows[rows.stage.isna() | (rows.stage == stage)]


def diagnoses(view: View, train: str, most_rows: int | None = None) -> Listing:
    staged = is_staged(view, train)
    says = {
        "From": lambda r: words.day(r.started),
        "To": lambda r: words.day(r.ended) or "now",
        "Stage": lambda r: (words.number(r.stage) or "all") if staged else "",
        "Likely cause": lambda r: words.capital(words.cause(r.cause) or "unknown"),
        "Evidence": lambda r: view.units.text(words.text(r.evidence)),
        "Remedy": lambda r: view.units.text(words.text(r.advice)) if pd.isna(r.ended) else "",
    }
    rows = view.sql(
        "FROM diagnoses WHERE train = ? ORDER BY ended DESC NULLS FIRST, started", train
    )
    note = "For each run between cleanings, and each sudden fault. A pattern proves no cause."
    return Listing("Diagnosis", rows, says, note, most_rows)


def residue(view: View, train: str, stage: int | None = None) -> Listing:
    def share(row: Any) -> str:
        if MEASURES[row.measure].ages:
            ends = (row.ageing_per_year, row.ageing_per_year_low, row.ageing_per_year_high)
            return f"{words.interval(*map(words.percent, ends))} more a year"
        ends = (row.share, row.share_low, row.share_high)
        return f"{words.interval(*map(words.percent, ends))} of the fouling"

    def due(row: Any) -> str:
        if row.rests_on != "data":
            return "too few cleanings to tell"
        low, middle, high = map(
            words.month, (row.replace_by_low, row.replace_by, row.replace_by_high)
        )
        ends = f" ({low} to {high or 'over ten years'})" if low and low != high else ""
        return (middle or "over ten years") + ends

    says = {
        "Measure": lambda r: subject(view, train, r.stage, r.measure),
        "Stays after a cleaning (90 % range)": share,
        "New elements needed by": due,
        "Rests on": lambda r: words.text(r.basis),
    }
    rows = view.table("residue", train=train).drop(columns="baseline")
    rows = rows if stage is None else rows[rows.stage == stage]
    note = "Elements are needed once even a cleaned stage is past its limits."
    return Listing("What cleanings leave behind", rows, says, note)


def flow_sketch(view: View, train: str) -> tuple[Markup, pd.Timestamp] | None:
    """The train with its newest values, and their day. None if it has no flows."""
    daily = view.table("stage_measures", train=train)
    day = daily.dropna(subset="permeate_m3h").day.max()
    settings = next((each for each in view.plant.trains if each.name == train), None)
    today = daily[daily.day == day]
    if settings is None or len(today) != len(settings.stages):
        return None
    units, callouts, boxes = view.units, {}, sketch.stage_boxes(settings)

    def stream(place: sketch.Place, flow: float, *others: tuple[float, str]) -> None:
        details = [units.amount(value, unit) for value, unit in others if pd.notna(value)]
        if pd.notna(flow):
            callouts[place] = sketch.Callout("", units.amount(flow, "m3/h"), ", ".join(details))

    for row in today.itertuples():
        stream((row.stage, "feed"), row.feed_m3h, (row.feed_bar, "bar"), (row.feed_us_cm, "µS/cm"))
        stream((row.stage, "permeate"), row.permeate_m3h, (row.permeate_us_cm, "µS/cm"))
        lines, tone = _state(view, train, row.stage, day)
        box = boxes[row.stage - 1]
        boxes[row.stage - 1] = box._replace(lines=[*box.lines, *lines], tone=tone)
    stream((0, "concentrate"), row.feed_m3h - row.permeate_m3h, (row.feed_bar - row.dp_bar, "bar"))
    permeate = today.permeate_m3h.sum(skipna=False)
    if pd.notna(recovery := permeate / today.feed_m3h.iloc[0]):
        total = units.amount(permeate, "m3/h") if len(today) > 1 else ""
        callouts[0, "permeate"] = sketch.Callout("", total, f"Recovery {words.percent(recovery)}")
    return sketch.sketch(boxes, callouts), day


def _state(view: View, train: str, stage: int, day: pd.Timestamp) -> tuple[list[str], str]:
    """A line for each measure that has a recent value, and the worst limit that any is past."""
    daily = view.table("stage_daily", train=train, stage=stage)
    recent = daily[daily.day > day - pd.Timedelta(days=RECENT_DAYS)]
    runs = view.table("stage_levels", train=train, stage=stage)
    runs = runs[runs.ended.isna()].set_index("measure")
    lines = []
    for measure in MEASURES.values():
        if len(values := recent[measure.column].dropna()):
            cleaned = runs.cleaned.get(measure.name, float("nan"))
            lines.append(
                f"{words.capital(measure.words)} {level(view, measure, values.iloc[-1], cleaned)}"
            )
    return lines, min(runs.is_past.dropna(), default="")


def level(view: View, measure: Measure, value: float, cleaned: float) -> str:
    """A value as its limits are stated: in its unit, or against the last cleaned level."""
    if pd.isna(value):
        return ""
    if measure.relative and pd.notna(cleaned):
        return f"{100 * (value / cleaned - 1):+z.0f} %".replace("+0", "0")
    return view.units.amount(value, measure.unit)
