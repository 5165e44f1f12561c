"""Tables of each stage's measures."""

from twin.store.schema import Table

TRAIN = ("VARCHAR", "The train.")
STAGE = ("INTEGER", "The stage, counted from 1 in flow order.")
DAY = ("DATE", "The day, in the plant's time zone.")
MEASURE = ("VARCHAR", "npd, permeability or salt.")

MEASURED = {
    "train": TRAIN,
    "stage": STAGE,
    "day": DAY,
    "npd_bar": ("DOUBLE", "Normalised pressure differential."),
    "dp_bar": ("DOUBLE", "Pressure differential as measured."),
    "recovery": ("DOUBLE", "The stage's permeate flow as a share of its feed flow."),
    "flux_lmh": ("DOUBLE", "Permeate flow per square metre of membrane."),
    "permeability_lmh_bar": ("DOUBLE", "Water permeability (A), at 25 degC."),
    "salt_permeability_lmh": ("DOUBLE", "Salt permeability (B), at 25 degC."),
    "normalised_permeate_m3h": ("DOUBLE", "Permeate flow at the reference conditions."),
    "normalised_salt_passage": (
        "DOUBLE",
        "Share of the feed-side salt that passes, at the reference conditions.",
    ),
}

TABLES: tuple[Table, ...] = (
    Table(
        "stage_measures",
        "Each stage's measures by day, as normalised. `stage_daily` adds what maintenance implies.",
        key=("train", "stage", "day"),
        columns=MEASURED
        | {
            "hours_running": ("DOUBLE", "The train's hours in service."),
            "hours_observed": ("DOUBLE", "Hours behind the day's NPD, or else its permeability."),
            "in_baseline": ("BOOLEAN", "Whether the day is in the train's baseline."),
            "feed_m3h": ("DOUBLE", "The stage's feed flow."),
            "permeate_m3h": ("DOUBLE", "Its permeate flow."),
            "feed_bar": ("DOUBLE", "Its feed pressure."),
            "feed_us_cm": (
                "DOUBLE",
                "Its feed's conductivity; null while an earlier one stands in.",
            ),
            "permeate_us_cm": ("DOUBLE", "Its permeate's conductivity."),
            "permeate_share": ("DOUBLE", "Its share of the train's permeate."),
            "kw_per_npd_bar": ("DOUBLE", "The train's extra power for each bar of this NPD."),
            "kw_per_resistance": ("DOUBLE", "The same for each unit of 1 / permeability."),
        },
    ),
    Table(
        "operating_points",
        "How each stage ran: means over the day's hours in which the whole train could be solved. "
        "What-ifs and the price of fouling start from these.",
        key=("train", "stage", "day"),
        columns={
            "train": TRAIN,
            "stage": STAGE,
            "day": DAY,
            "feed_m3h": ("DOUBLE", "The flow into its vessels, with any recycle."),
            "permeate_m3h": ("DOUBLE", "Its permeate flow."),
            "feed_bar": ("DOUBLE", "Its feed pressure."),
            "dp_bar": ("DOUBLE", "Its pressure drop; assumed where `npd_bar` is null."),
            "permeate_bar": ("DOUBLE", "Its permeate pressure; 0 with no meter."),
            "feed_tds_mg_l": ("DOUBLE", "The salinity of that feed."),
            "permeate_tds_mg_l": ("DOUBLE", "Of its permeate; null with no meter."),
            "npd_bar": ("DOUBLE", "Normalised pressure differential."),
            "temperature_c": ("DOUBLE", "Feed temperature; 25 with no meter."),
            "recycle_m3h": ("DOUBLE", "The train's concentrate that returns to its feed."),
        },
    ),
)
