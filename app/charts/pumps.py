"""Pumps against their curves and their healthy vibration."""

import pandas as pd

from app import words
from app.charts.axes import DAY, Axis
from app.charts.kit import GREY, INK, ORANGE, RED, SKY, Figure
from app.markup import Listing
from app.view import View

RECENT_DAYS = 30
_FLOW = Axis("Flow at the curve's speed", "m3/h")
_DEVIATIONS = {"efficiency": "Efficiency", "flow": "Flow", "power": "Power"}


def condition(view: View) -> Listing:
    """Each pump's last week of running, those with open findings first."""
    rows = view.sql(
        """SELECT pump, max(day) AS last_ran, median(efficiency_deviation) AS efficiency_deviation,
            median(flow_deviation) AS flow_deviation, median(power_deviation) AS power_deviation,
            median(normalised_vibration_mm_s) AS normalised_vibration_mm_s,
            median(acceleration_rise) AS acceleration_rise, open_findings
        FROM (FROM pump_daily QUALIFY row_number() OVER (PARTITION BY pump ORDER BY day DESC) <= 7)
        LEFT JOIN (
            SELECT asset AS pump, string_agg(DISTINCT kind, ', ' ORDER BY kind) AS open_findings
            FROM findings WHERE ended IS NULL AND severity != 'info' GROUP BY asset
        ) USING (pump)
        GROUP BY pump, open_findings ORDER BY open_findings IS NULL, pump"""
    )
    units = view.units
    says = {
        "Pump": lambda r: r.pump,
        "Last ran": lambda r: words.day(r.last_ran),
        "Efficiency (%)": lambda r: units.number(r.efficiency_deviation, "share", "+"),
        "Flow (%)": lambda r: units.number(r.flow_deviation, "share", "+"),
        "Power (%)": lambda r: units.number(r.power_deviation, "share", "+"),
        units.title("Vibration", "mm/s"): lambda r: units.number(
            r.normalised_vibration_mm_s, "mm/s", "+"
        ),
        "Acceleration (%)": lambda r: units.number(r.acceleration_rise, "share", "+"),
        "Open findings": lambda r: words.plain(words.text(r.open_findings)) or "none",
    }
    if rows.acceleration_rise.isna().all():
        del says["Acceleration (%)"]
    return Listing(
        "Each pump against its healthy period",
        rows,
        says,
        "Medians of the last seven running days.",
    )


def _old_and_recent(figure: Figure, rows: pd.DataFrame, x: str, y: str) -> Figure:
    recent = rows.day > rows.day.max() - pd.Timedelta(days=RECENT_DAYS)
    rows, tips = rows.assign(date=rows.day.dt.strftime("%Y-%m-%d")), {"Day": "date"}
    figure.points(rows[~recent], x, y, "Earlier days", SKY, size=14, opacity=0.5, tips=tips)
    return figure.points(
        rows[recent], x, y, f"Last {RECENT_DAYS} days", RED, shape="diamond", size=45, tips=tips
    )


def on_curve(view: View, pump: str) -> tuple[Figure, Figure]:
    daily, curve = view.table("pump_daily", pump=pump), view.table("pump_curves", pump=pump)
    name = "Maker's curve" if (curve.basis == "maker").all() else "Curve learned when healthy"
    head = Figure(
        view.units,
        "Operating points",
        _FLOW,
        Axis("Head", "m"),
        "Points below the curve mean wear inside the pump.",
    )
    efficiency = Figure(
        view.units,
        "Efficiency",
        _FLOW,
        Axis("Efficiency", "share"),
        "Water power as a share of the power drawn.",
    )
    for figure, measured, expected in (
        (head, "curve_head_m", "head_m"),
        (efficiency, "efficiency", "efficiency"),
    ):
        if not _old_and_recent(figure, daily, "curve_flow_m3h", measured).empty:
            figure.line(curve, "flow_m3h", expected, name, INK)
    return head, efficiency


def _weekly(rows: pd.DataFrame, since: pd.Timestamp, columns: list[str]) -> pd.DataFrame:
    """Running medians, by calendar day so that a line breaks where the pump stood still."""
    daily = rows[rows.day >= since].set_index("day")[columns].asfreq("D")
    return daily.rolling(7, min_periods=1).median().reset_index()


def deviations(view: View, pump: str, since: pd.Timestamp) -> Figure:
    rows = _weekly(
        view.table("pump_daily", pump=pump), since, [f"{n}_deviation" for n in _DEVIATIONS]
    )
    rows = rows.melt("day", var_name="of", value_name="deviation")
    rows["of"] = rows.of.str.removesuffix("_deviation").map(_DEVIATIONS)
    figure = Figure(
        view.units,
        "Deviation from expected",
        DAY,
        Axis("Deviation", "share"),
        "Seven-day medians.",
        230,
    )
    figure.line(rows, "day", "deviation", by="of", width=1.4).rule(colour=GREY, y=0)
    return figure.rule("Efficiency alarm", ORANGE, y=-view.plant.thresholds.pump_efficiency_loss)


def vibration(view: View, pump: str, point: str, since: pd.Timestamp) -> tuple[Figure, Figure]:
    rows = view.table("pump_vibration", pump=pump, point=point)
    thresholds = view.plant.thresholds
    unit, level, edge = "mm/s", "vibration_mm_s", "envelope_mm_s"
    rise_unit, rise, alarm = unit, "normalised_vibration_mm_s", thresholds.vibration_excess_mm_s
    if rows.acceleration_m_s2.notna().any():
        unit, level, edge = "m/s2", "acceleration_m_s2", "envelope_m_s2"
        rise_unit, rise, alarm = "share", "acceleration_rise", thresholds.acceleration_rise
    by_speed = Figure(
        view.units,
        "Vibration against speed",
        Axis("Speed", "Hz", padded=True),
        Axis("Vibration", unit, zero=True),
        "The envelope is the upper edge of the healthy period.",
    )
    if not _old_and_recent(by_speed, rows, "speed_hz", level).empty:
        envelope = view.table("pump_envelopes", pump=pump, point=point)
        by_speed.line(envelope, "speed_hz", edge, "Envelope", INK)
    above = Figure(
        view.units,
        "Vibration above the envelope",
        DAY,
        Axis("Above the envelope", rise_unit, padded=True),
        "A rise with sound performance points to the bearings.",
    )
    above.line(_weekly(rows, since, [rise]), "day", rise, "Seven-day median", width=1.4)
    return by_speed, above.rule("Alarm", ORANGE, y=alarm)
