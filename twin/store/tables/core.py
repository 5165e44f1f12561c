"""Tables of normalised figures, findings and the pipeline's own state."""

from twin.store.schema import Table

READINGS_VIEW = Table(
    "readings",
    "Every raw reading in the store, in the source's own unit. A view over the Parquet files.",
    key=("source", "tag", "time"),
    columns={
        "source": ("VARCHAR", "The source's name in plant.toml."),
        "tag": ("VARCHAR", "The historian's tag."),
        "time": ("TIMESTAMPTZ", "When the value was read."),
        "value": ("DOUBLE", "The value; null if it was not a number."),
        "good": ("BOOLEAN", "False if the source marked the reading as bad."),
        "text": ("VARCHAR", "What stood in place of a number, such as a state or I/O Timeout."),
    },
)

_TRAIN = ("VARCHAR", "The train.")
_DAY = ("DATE", "The day, in the plant's time zone.")

TABLES: tuple[Table, ...] = (
    Table(
        "train_daily",
        "Each train's normalised figures: means over the hours it ran with sound readings. "
        "Pressure drops and permeate flow are sums over its stages.",
        key=("train", "day"),
        columns={
            "train": _TRAIN,
            "day": _DAY,
            "hours_running": ("DOUBLE", "Hours in service; null if nothing is known of the day."),
            "npd_bar": ("DOUBLE", "Normalised pressure differential; null when off or suspect."),
            "dp_bar": ("DOUBLE", "Pressure differential as measured."),
            "recovery": ("DOUBLE", "Permeate flow as a share of feed flow."),
            "temperature_c": ("DOUBLE", "Feed temperature."),
            "normalised_permeate_m3h": ("DOUBLE", "Permeate flow at the reference conditions."),
            "normalised_salt_passage": (
                "DOUBLE",
                "Share of the feed-side salt that passes, at the reference conditions.",
            ),
            "hours_cleaning": ("DOUBLE", "Hours in the cleaning state."),
            "hours_failed": ("DOUBLE", "Hours in the failed state."),
            "hours_observed": ("DOUBLE", "Hours behind the day's NPD, or else its permeability."),
            "permeate_m3": ("DOUBLE", "Permeate made, from the hours with a flow reading."),
            "feed_us_cm": ("DOUBLE", "The feed's conductivity, metered or from the salt balance."),
            "feed_ph": ("DOUBLE", "The `feed_ph` signal."),
            "power_kw": ("DOUBLE", "The pumps' power while running: metered, or else modelled."),
            "metered_power_kw": ("DOUBLE", "The `power` signal."),
            "modelled_power_kw": ("DOUBLE", "Power from flows, pressures and `energy`."),
            "kwh_per_m3": ("DOUBLE", "Energy for each cubic metre of permeate."),
            "energy_kwh": ("DOUBLE", "Power times hours in service."),
            "fouling_kwh": (
                "DOUBLE",
                "Energy above what the baseline's membranes would need for the same water.",
            ),
            "fouling_cost": ("DOUBLE", "That energy at `energy_per_kwh`."),
        },
    ),
    Table(
        "train_references",
        "The conditions that each train's readings are normalised to.",
        key=("train",),
        columns={
            "train": _TRAIN,
            "feed_flow_m3h": ("DOUBLE", "Reference feed flow."),
            "concentrate_flow_m3h": ("DOUBLE", "Reference concentrate flow."),
            "temperature_c": ("DOUBLE", "Reference temperature."),
            "driving_pressure_bar": ("DOUBLE", "Reference net driving pressure of stage 1."),
            "tds_per_conductivity": ("DOUBLE", "mg/L of dissolved solids per uS/cm."),
            "settled": ("DATE", "Last day with a say in these; null while they may yet change."),
            "basis": ("VARCHAR", "Where the figures come from."),
            "baseline_from": ("DATE", "The baseline's first day."),
            "baseline_to": ("DATE", "Its last day."),
            "feed_us_cm": ("DOUBLE", "The feed's conductivity over the baseline."),
        },
    ),
    Table(
        "signal_daily",
        "How much of each day each train signal could be used.",
        key=("asset", "signal", "day"),
        columns={
            "asset": _TRAIN,
            "signal": (
                "VARCHAR",
                "Its key, as in `stage_2_dp`; or the balance of `flows`, `pressures` or `salt`.",
            ),
            "day": _DAY,
            "hours_read": ("DOUBLE", "Hours with a good reading, running or not."),
            "hours_checked": ("DOUBLE", "Hours read while the train ran, which are checked."),
            "hours_stuck": ("DOUBLE", "Checked hours in a spell with no change."),
            "hours_out_of_range": ("DOUBLE", "Checked hours outside the valid range."),
            "hours_spiking": ("DOUBLE", "Checked hours far from those around them."),
            "suspect_value": ("DOUBLE", "The day's last suspect value, in the standard unit."),
            "suspect_at_end": ("BOOLEAN", "Whether the day's last checked hour was suspect."),
        },
    ),
    Table(
        "findings",
        "Everything that needs a person: bad data, anomalies, due work. One row is one episode.",
        key=("asset", "kind", "started", "id"),
        columns={
            "id": ("VARCHAR", "Stays the same from one refresh to the next."),
            "asset": ("VARCHAR", "A train, pump, subsystem or source, or `plant`."),
            "kind": ("VARCHAR", "The check that raised it."),
            "severity": ("VARCHAR", "info, warning or critical."),
            "started": ("DATE", "First day; null for a standing note."),
            "ended": ("DATE", "Last day; null while open."),
            "message": ("VARCHAR", "What was found."),
            "advice": ("VARCHAR", "What to do."),
            "value": ("DOUBLE", "The figure that raised it, if there is one."),
            "threshold": ("DOUBLE", "The figure that it was held against."),
            "topic": ("VARCHAR", "Tells apart findings of one kind on one asset."),
            "acknowledged_at": (
                "TIMESTAMPTZ",
                "When a person acknowledged it; null if nobody has.",
            ),
            "note": ("VARCHAR", "What that person wrote."),
        },
    ),
    Table(
        "sources",
        "Each source, and how fresh it is.",
        key=("source",),
        columns={
            "source": ("VARCHAR", "The source's name in plant.toml."),
            "kind": ("VARCHAR", "files, opcua, sql, work_orders or inspections."),
            "first_reading": ("TIMESTAMPTZ", "Oldest reading; null for orders and inspections."),
            "newest_reading": ("TIMESTAMPTZ", "Newest reading."),
            "max_hold_hours": ("DOUBLE", "A longer silence is a gap."),
            "status": ("VARCHAR", "ok, or stale if it failed or lags behind the other sources."),
            "message": ("VARCHAR", "Why it is stale."),
        },
    ),
    Table(
        "plant_info",
        "The plant and its limits, in one row.",
        key=("name",),
        columns={
            "name": ("VARCHAR", "The plant's name."),
            "timezone": ("VARCHAR", "The zone of the plant's day."),
            "simulated": ("BOOLEAN", "True if the data is simulated, not from a real plant."),
            "last_day": ("DATE", "The last day with readings."),
            "until_day": ("DATE", "The `--until` of the refresh; null if all data was used."),
            "warning_npd_bar": ("DOUBLE", "The warning limit."),
            "critical_npd_bar": ("DOUBLE", "The critical limit."),
        },
    ),
    Table(
        "runs",
        "The log of steps, for the last 400 runs.",
        key=("started", "stage", "subject"),
        columns={
            "run": ("VARCHAR", "One refresh, or one command that publishes."),
            "stage": ("VARCHAR", "The step of the pipeline."),
            "subject": ("VARCHAR", "The source or train, or `plant`."),
            "started": ("TIMESTAMPTZ", "When the step began."),
            "seconds": ("DOUBLE", "How long it took."),
            "status": ("VARCHAR", "ok or failed."),
            "rows": ("BIGINT", "Rows read from the source, or rows of results."),
            "message": ("VARCHAR", "Why it failed."),
            "skipped": (
                "BOOLEAN",
                "True if nothing that it reads had changed, so its results stood.",
            ),
        },
    ),
)
