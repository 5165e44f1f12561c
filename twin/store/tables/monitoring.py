"""Tables of pump condition and demand."""

from twin.store.schema import Table

_PUMP = ("VARCHAR", "The pump.")
_DAY = ("DATE", "The day, in the plant's time zone.")
_POINT = ("VARCHAR", "The measuring point's tag.")
_SPEED = ("DOUBLE", "Mean speed while running; null for a fixed-speed pump.")
_AHEAD = ("INTEGER", "Days after the last whole day of demand.")
_METHOD = ("VARCHAR", "last_week, moving_average, smoothing, arma or regression.")
_TRAINS_OUT = ("INTEGER", "Trains that can be out with high_m3 still met; null if unknown.")
_ACCELERATION = {
    "acceleration_m_s2": ("DOUBLE", "In place of `vibration_mm_s`, for an acceleration."),
    "acceleration_rise": ("DOUBLE", "Its height above the envelope, as a share of the envelope."),
}

TABLES: tuple[Table, ...] = (
    Table(
        "pump_daily",
        "Each pump's running days against its baseline. A deviation is measured / expected - 1, "
        "and is null outside the baseline's speeds.",
        key=("pump", "day"),
        columns={
            "pump": _PUMP,
            "day": _DAY,
            "flow_deviation": ("DOUBLE", "Flow against the curve's, at the measured head."),
            "power_deviation": ("DOUBLE", "Power against what the expected flow would take."),
            "efficiency_deviation": ("DOUBLE", "Efficiency against the curve's and the drive's."),
            "normalised_vibration_mm_s": (
                "DOUBLE",
                "Vibration less the healthy envelope at its speed, at the worst point.",
            ),
            "hours_running": ("DOUBLE", "Whole hours run."),
            "speed_hz": _SPEED,
            "flow_m3h": ("DOUBLE", "Mean flow."),
            "head_m": ("DOUBLE", "Mean head."),
            "power_kw": ("DOUBLE", "Mean power drawn."),
            "efficiency": ("DOUBLE", "Hydraulic power as a share of the power drawn."),
            "curve_flow_m3h": ("DOUBLE", "Flow, moved to the speed of `pump_curves`."),
            "curve_head_m": ("DOUBLE", "Head, moved to the speed of `pump_curves`."),
            "wasted_kwh": ("DOUBLE", "Energy beyond a healthy pump's for this work; may be < 0."),
            "vibration_mm_s": ("DOUBLE", "Mean vibration at the point that reads highest."),
            **_ACCELERATION,
            "healthy": ("BOOLEAN", "True if the day is part of the baseline."),
        },
    ),
    Table(
        "pump_curves",
        "The curve that each pump is held against.",
        key=("pump", "flow_m3h"),
        columns={
            "pump": _PUMP,
            "flow_m3h": ("DOUBLE", "Flow at the curve's speed."),
            "head_m": ("DOUBLE", "Head at that flow."),
            "efficiency": ("DOUBLE", "Efficiency, with the drive's losses if power is measured."),
            "speed_hz": ("DOUBLE", "The curve's speed; null if no speed is known."),
            "basis": ("VARCHAR", "maker, or learned from the healthy period."),
        },
    ),
    Table(
        "pump_vibration",
        "Daily vibration at each measuring point.",
        key=("pump", "point", "day"),
        columns={
            "pump": _PUMP,
            "point": _POINT,
            "day": _DAY,
            "speed_hz": _SPEED,
            "vibration_mm_s": ("DOUBLE", "Mean vibration while running."),
            "normalised_vibration_mm_s": ("DOUBLE", "Median height above the envelope."),
            **_ACCELERATION,
        },
    ),
    Table(
        "pump_envelopes",
        "The upper edge of each point's vibration in the healthy period.",
        key=("pump", "point", "speed_hz"),
        columns={
            "pump": _PUMP,
            "point": _POINT,
            "speed_hz": ("DOUBLE", "Speed; null for a fixed-speed pump."),
            "envelope_mm_s": ("DOUBLE", "The envelope at that speed."),
            "envelope_m_s2": ("DOUBLE", "The same, where vibration is an acceleration."),
        },
    ),
    Table(
        "demand_daily",
        "Demand, delivery and capacity by day; null where under three quarters of it is known.",
        key=("day",),
        columns={
            "day": _DAY,
            "demand_m3": ("DOUBLE", "Water asked for."),
            "delivered_m3": ("DOUBLE", "Water delivered."),
            "available_m3": ("DOUBLE", "Capacity left after failures and planned work."),
            "shortfall_m3": ("DOUBLE", "Demand beyond delivery, or 0."),
        },
    ),
    Table(
        "demand_forecast",
        "Demand over the next 14 days, and the room it leaves for maintenance.",
        key=("day",),
        columns={
            "day": _DAY,
            "demand_m3": ("DOUBLE", "Forecast demand."),
            "low_m3": ("DOUBLE", "Lower end of the 90 % interval."),
            "high_m3": ("DOUBLE", "Upper end of the 90 % interval."),
            "method": _METHOD,
            "days_ahead": _AHEAD,
            "spare_m3": ("DOUBLE", "Capacity less high_m3."),
            "trains_out": _TRAINS_OUT,
        },
    ),
    Table(
        "demand_backtests",
        "How each method would have forecast demand over the last year.",
        key=("method", "days_ahead"),
        columns={
            "method": _METHOD,
            "days_ahead": _AHEAD,
            "origins": ("INTEGER", "Forecasts tested."),
            "mae_m3": ("DOUBLE", "Mean absolute error."),
            "coverage": ("DOUBLE", "Share of days inside the 90 % interval."),
            "chosen": ("BOOLEAN", "True for the method with the least error over all 14 days."),
        },
    ),
    Table(
        "demand_weeks",
        "Demand by week of the year over the last five years, for placing long outages.",
        key=("week",),
        columns={
            "week": ("INTEGER", "ISO week; 53 is counted with 52."),
            "years": ("INTEGER", "Years with this week on record."),
            "days": ("INTEGER", "Days behind the figures."),
            "demand_m3": ("DOUBLE", "Mean daily demand."),
            "high_m3": ("DOUBLE", "Daily demand that 95 % of those days kept within."),
            "trains_out": _TRAINS_OUT,
            "share_met_one_out": ("DOUBLE", "Share of those days met with one train out."),
            "rank": ("INTEGER", "1 for the week with the lowest high_m3."),
            "short_one_out_m3": ("DOUBLE", "What taking one train out adds to a day's shortfall."),
        },
    ),
)
