"""Tables of the trains run forwards."""

from twin.store.schema import Table
from twin.store.tables.stages import STAGE, TRAIN

AS_OF = ("DATE", "The train's last running day, which these start from.")


def _banded(name: str, comment: str) -> dict[str, tuple[str, str]]:
    return {
        name: ("DOUBLE", comment),
        f"{name}_low": ("DOUBLE", "Lower end of its 90 % interval."),
        f"{name}_high": ("DOUBLE", "Upper end."),
    }


TABLES: tuple[Table, ...] = (
    Table(
        "what_if_scores",
        "How what-ifs foresaw each change of flow or recovery on record, from the day before.",
        key=("train", "quantity"),
        columns={
            "train": TRAIN,
            "quantity": ("VARCHAR", "feed_pressure_bar, dp_bar or permeate_conductivity_us_cm."),
            "changes": ("INTEGER", "The changes scored."),
            "error": ("DOUBLE", "Median relative error."),
            "error_if_held": ("DOUBLE", "The same of the day before's reading."),
        },
    ),
    Table(
        "train_capacity",
        "The most water that each train can make at today's recovery, this month and next winter.",
        key=("train", "period"),
        columns={
            "train": TRAIN,
            "period": ("VARCHAR", "this month or next winter."),
            "month": ("DATE", "The first day of that month; winter is the coldest on record."),
            "temperature_c": ("DOUBLE", "That calendar month's median on record."),
            "feed_us_cm": ("DOUBLE", "Likewise the feed's conductivity."),
            "recovery": ("DOUBLE", "Today's."),
            "now_m3h": ("DOUBLE", "Today's permeate flow."),
            "most_m3h": ("DOUBLE", "The most permeate; null if it cannot be told."),
            "most_low_m3h": ("DOUBLE", "Lower end of its 90 % interval."),
            "most_high_m3h": ("DOUBLE", "Upper end."),
            "basis": ("VARCHAR", "What limits it, and what it rests on."),
        },
    ),
    Table(
        "data_sheet_comparison",
        "Each stage that names its `element`, once cleaned, against the data sheet.",
        key=("train", "stage"),
        columns={
            "train": TRAIN,
            "stage": STAGE,
            "element": ("VARCHAR", "Its name in [[elements]]."),
            "as_of": AS_OF,
            "flow_share_now": ("DOUBLE", "Permeability over the sheet's, before any cleaning."),
            **_banded("flow_share", "The same once cleaned."),
            **_banded("salt_passage_ratio", "Salt permeability over the sheet's, once cleaned."),
            "age_years": ("DOUBLE", "Since the stage's last replacement, or `commissioned`."),
            "warranty": (
                "VARCHAR",
                "met, not met, unclear (the interval holds the limit), in force (it names no "
                "limit), expired, or age unknown; null with no warranty.",
            ),
        },
    ),
    Table(
        "element_paybacks",
        "New elements in each stage, or in all, at today's duty, against the old ones cleaned.",
        key=("train", "stage", "element"),
        columns={
            "train": TRAIN,
            "stage": ("INTEGER", "The stage; null for all."),
            "element": ("VARCHAR", "A name in [[elements]]; null for the stage's own when new."),
            "as_of": AS_OF,
            "price": ("DOUBLE", "The elements and the labour, in the currency of [costs]."),
            "feed_pressure_bar": ("DOUBLE", "With them; null if today's duty could not run."),
            "permeate_conductivity_us_cm": ("DOUBLE", "Likewise."),
            **_banded("saving_per_year", "The energy saved; null without energy_per_kwh."),
            **_banded("payback_years", "Price over saving; null where nothing is saved."),
        },
    ),
)
