"""Tables of forecasts, their scores, and the work that they call for."""

from twin.store.schema import Table
from twin.store.tables.stages import DAY, MEASURE, STAGE, TRAIN

_SERIES = {"train": TRAIN, "stage": STAGE, "measure": MEASURE}


def _with_interval(name: str, kind: str, comment: str) -> dict[str, tuple[str, str]]:
    return {
        name: (kind, comment),
        f"{name}_low": (kind, "The low end of its 90 % interval."),
        f"{name}_high": (kind, "The high end."),
    }


TABLES: tuple[Table, ...] = (
    Table(
        "next_work",
        "One row a train, the most urgent first: what it needs next, when and why.",
        key=("rank",),
        columns={
            "rank": ("INTEGER", "1 is the most urgent."),
            "train": TRAIN,
            "stage": ("INTEGER", "The stage that reaches a limit first; null if there is no data."),
            "measure": ("VARCHAR", "Its measure; of several past a limit, the one furthest past."),
            "status": (
                "VARCHAR",
                "due (past a limit), ahead (a limit is expected within the horizon), possible "
                "(only the band reaches one), clear, or unknown (no data, or too old).",
            ),
            "cause": ("VARCHAR", "The likely cause, from `diagnoses`."),
            "action": ("VARCHAR", "What to do."),
            "days_p05": ("INTEGER", "The soonest that `days_p50` is likely to be."),
            "days_p50": (
                "INTEGER",
                "Days from `as_of` to the first warning limit of any measure. 0 once passed; null "
                "beyond the horizon, or if unknown.",
            ),
            "days_p95": ("INTEGER", "The latest that it is likely to be."),
            "horizon_days": ("INTEGER", "How far ahead this stage's record lets a forecast see."),
            "value": ("DOUBLE", "The measure's present level, in its own unit."),
            "warning": ("DOUBLE", "Its warning limit, in that unit."),
            "cheapest_day": (
                "DATE",
                "The day of the plan's next cleaning, or `as_of` if that is due now; never after "
                "the limit. Null without energy_per_kwh, or beyond a year.",
            ),
            "cost_per_day": ("DOUBLE", "The energy cost of the fouling that a cleaning removes."),
            "cost_of_waiting_week": (
                "DOUBLE",
                "That energy's cost over the seven days from `work_day`.",
            ),
            "replace_by": ("DATE", "The soonest `residue.replace_by` of the train's stages."),
            "reason": ("VARCHAR", "Why, in a sentence or two."),
            "last_reading": ("DATE", "The measure's last day with a value."),
            "as_of": ("DATE", "The plant's last day of data."),
            "cause_is_earlier": ("BOOLEAN", "True if `cause` is that of an earlier run."),
            "policy": ("VARCHAR", "The plan in force, whose first stop for this train follows."),
            "work_day": (
                "DATE",
                "Its day in `work_list`; null if nothing pays or is due in a year.",
            ),
            "work": (
                "VARCHAR",
                "That day's lines of `work_list` in words, with price and downtime.",
            ),
            "work_cost": ("DOUBLE", "The sum of their `cost`."),
            "days_offline": ("DOUBLE", "How long they stop the train."),
            "downtime_cost": ("DOUBLE", "The water lost meanwhile; see lost_water_per_m3."),
            "saving": (
                "DOUBLE",
                "The energy and element life that the plan would lose without that work, before "
                "its price. Energy counts for twelve months; null without energy_per_kwh.",
            ),
            "saving_low": ("DOUBLE", "The low end of its 90 % interval."),
            "saving_high": ("DOUBLE", "The high end."),
            "worth": ("VARCHAR", "What sets its day, its saving and what waiting costs, in words."),
        },
    ),
    Table(
        "forecasts",
        "Each stage's measures on the days ahead, with no further maintenance.",
        key=("train", "stage", "measure", "day"),
        columns=_SERIES
        | {
            "day": DAY,
            "p05": ("DOUBLE", "The low end of the 90 % band."),
            "p50": ("DOUBLE", "The median, in the unit of the measure's column in `stage_daily`."),
            "p95": ("DOUBLE", "The high end of the band."),
        },
    ),
    Table(
        "forecast_scores",
        "How forecasts from past days did. Every method is scored up to the next maintenance.",
        key=("train", "stage", "measure", "method", "horizon_days"),
        columns=_SERIES
        | {
            "method": ("VARCHAR", "twin, or persistence: the last reading, held."),
            "horizon_days": ("INTEGER", "Every day with a reading up to this far ahead is scored."),
            "origins": ("INTEGER", "The number of forecasts scored. They are three weeks apart."),
            "days_scored": ("INTEGER", "The number of readings that they were compared with."),
            "mae": ("DOUBLE", "The median forecast's mean absolute error, in the measure's unit."),
            "coverage": ("DOUBLE", "The share of readings in the 90 % band; null with no band."),
        },
    ),
    Table(
        "warning_scores",
        "How well past forecasts foretold the crossings of each warning limit.",
        key=("train", "stage", "measure"),
        columns=_SERIES
        | {
            "crossings": ("INTEGER", "Runs between cleanings in which the limit was passed."),
            "foretold": ("INTEGER", "Those of which an earlier forecast had warned."),
            "lead_days": ("DOUBLE", "The median number of days from that warning to the crossing."),
            "alarms": ("INTEGER", "Runs in which a forecast put a crossing within 30 days."),
            "false_alarms": ("INTEGER", "Those in which it did not come, 30 days past its date."),
            "forestalled": ("INTEGER", "Those in which maintenance came before that was known."),
        },
    ),
    Table(
        "stage_state",
        "What was believed of each stage at the end of each day. A burden is 0 at the baseline, "
        "and 0.1 at 10 % more pressure drop, resistance to water, or salt permeability.",
        key=("train", "stage", "measure", "day"),
        columns=_SERIES
        | {
            "day": DAY,
            "baseline": ("DOUBLE", "The level of no burden, in the measure's unit."),
            "loose": (
                "DOUBLE",
                "The burden that cleanings work on. Below 0, it hides salt.",
            ),
            "loose_sd": ("DOUBLE", "Its standard deviation."),
            "lasting": ("DOUBLE", "The burden that only new elements remove."),
            "lasting_sd": ("DOUBLE", "Its standard deviation."),
            "growth_per_day": ("DOUBLE", "The two together, as forecast for the next 14 days."),
            "growth_per_day_sd": ("DOUBLE", "Its standard deviation."),
            "removable": ("DOUBLE", "The burden that a cleaning like the past ones would remove."),
            "response": ("DOUBLE", "The share that temperature and season add to 1 + burden."),
            "per_degc": ("DOUBLE", "The share that a degree adds, beyond the makers' correction."),
        },
    ),
    Table(
        "residue",
        "Today's state, as the simulator takes it: how the stage fouls, what cleanings leave "
        "behind, and when new elements are needed. Burdens are as in `stage_state`.",
        key=("train", "stage", "measure"),
        columns=_SERIES
        | {
            "cleanings": ("INTEGER", "The cleanings that the fit rests on."),
            "rests_on": ("VARCHAR", "data; or default, with under three cleanings."),
            "basis": ("VARCHAR", "The same in words."),
            "baseline": ("DOUBLE", "The level of no burden, in the measure's unit."),
            "burden": ("DOUBLE", "The present burden."),
            "lasting_burden": ("DOUBLE", "The part of it that only new elements remove."),
            "growth_spread": ("DOUBLE", "The standard deviation of log growth, by 60 days."),
            "loose_sd": ("DOUBLE", "The standard deviation of the rest of the burden."),
            "regrown": ("DOUBLE", "The burden gained since the last work."),
            "usual_loose": ("DOUBLE", "The mean loose burden, at which `growth_per_day` holds."),
            "feedback": ("DOUBLE", "Above 0 if a thicker deposit grows faster; below, if slower."),
            "hardened": ("DOUBLE", "The part of `share` that comes of the deposit lying."),
            "response": ("DOUBLE", "As in `stage_state`."),
            "wave_sin": ("DOUBLE", "Its logarithm in a usual year, as a multiple of sin(date)."),
            "wave_cos": ("DOUBLE", "And of cos(date)."),
            "noise": ("DOUBLE", "A reading's error, as a share."),
            "horizon_days": ("INTEGER", "How far ahead the record bears a forecast out."),
            "run_p05": ("DOUBLE[]", "As `forecasts`, from the last day of data to 90 days later."),
            "run_p50": ("DOUBLE[]", "Their median."),
            "run_p95": ("DOUBLE[]", "The high end of their band."),
        }
        | _with_interval("growth_per_day", "DOUBLE", "The burden's long-run growth, uncleaned.")
        | _with_interval("share", "DOUBLE", "The share of that growth which no cleaning removes.")
        | _with_interval("removed", "DOUBLE", "The share of the rest that one cleaning removes.")
        | _with_interval("ageing_per_year", "DOUBLE", "Lasting burden that age adds, for salt.")
        | _with_interval("ageing_per_cleaning", "DOUBLE", "And that each cleaning adds.")
        | _with_interval(
            "replace_by",
            "DATE",
            "When a cleaned stage will be past its warning limit or, where limits are shares, "
            "past the critical one against the baseline. Null beyond ten years, or on defaults.",
        ),
    ),
)
