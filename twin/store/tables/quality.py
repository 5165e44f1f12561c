"""Tables of the water's quality."""

from twin.store.schema import Table
from twin.store.tables.stages import DAY, STAGE, TRAIN

_PROBED = {
    "train": TRAIN,
    "stage": STAGE,
    "day": DAY,
    "vessel": ("VARCHAR", "The vessel's number or name."),
    "permeate_us_cm": ("DOUBLE", "Its permeate's conductivity."),
}

TABLES: tuple[Table, ...] = (
    Table(
        "permeate_forecasts",
        "Two years of daily mean conductivity under the plan in force, for trains with a limit.",
        key=("train", "day"),
        columns={
            "train": TRAIN,
            "day": ("DATE", "Every few days, in the seasons that last year has on record."),
            "p05_us_cm": ("DOUBLE", "The low end of the 90 % band."),
            "p50_us_cm": ("DOUBLE", "The median."),
            "p95_us_cm": ("DOUBLE", "The high end."),
            "limit_us_cm": ("DOUBLE", "Its limit or, if lower, what `min_log_removal` allows."),
        },
    ),
    Table(
        "permeate_outlook",
        "When warmth and ageing take each train's permeate past its limit.",
        key=("train",),
        columns={
            "train": TRAIN,
            "soonest_day": ("DATE", "When the top of the 90 % band passes it; null if never."),
            "likely_day": ("DATE", "When the median does."),
            "latest_day": ("DATE", "When the foot of the band does."),
            "until_day": ("DATE", "The forecast's last day."),
            "peak_day": ("DATE", "The day of the highest median."),
            "peak_us_cm": ("DOUBLE", "That median."),
            "low_peak_us_cm": ("DOUBLE", "The low end of that day's band."),
            "high_peak_us_cm": ("DOUBLE", "The high end."),
            "limit_us_cm": ("DOUBLE", "That day's limit."),
            "basis": ("VARCHAR", "What it rests on."),
        },
    ),
    Table(
        "watch_daily",
        "Each watch on the days that it was read, in its own unit. A train's, while that ran.",
        key=("watch", "asset", "day"),
        columns={
            "watch": ("VARCHAR", "Its name in plant.toml."),
            "asset": ("VARCHAR", "Its train, or `plant`."),
            "day": DAY,
            "value": ("DOUBLE", "The mean of the day's hours, or of its samples."),
            "low": ("DOUBLE", "The lowest of them."),
            "high": ("DOUBLE", "The highest of them; null if all were below detection."),
            "unit": ("VARCHAR", "As in plant.toml."),
            "past_limit": ("BOOLEAN", "Whether one was past `min` or `max`; null with no limit."),
        },
    ),
    Table(
        "probing_readings",
        "Vessels' permeate conductivity, as read from the sources of kind probing.",
        key=("train", "stage", "day", "vessel"),
        columns=_PROBED,
    ),
    Table(
        "vessel_profiles",
        "Vessels' permeate conductivity, read or typed, against their stage and their own past.",
        key=("train", "stage", "day", "vessel"),
        columns=_PROBED
        | {
            "median_us_cm": ("DOUBLE", "The stage's median; null with under three vessels."),
            "ratio": ("DOUBLE", "The reading over that median."),
            "usual_ratio": ("DOUBLE", "The median of its earlier ratios, with these elements."),
            "verdict": ("VARCHAR", "sound, suspect, always high or risen."),
        },
    ),
)
