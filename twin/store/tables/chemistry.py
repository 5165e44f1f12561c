"""Tables of the water's chemistry, of what drives fouling, and of set-points."""

from twin.physics.ions import IONS
from twin.store.schema import Table
from twin.store.tables.stages import DAY, STAGE, TRAIN

POINT = ("VARCHAR", "The sample point, as the laboratory names it; `feed` if it names none.")
ANALYSIS_COLUMNS = {name: f"{ion.words}_mg_l" for name, ion in IONS.items()} | {"pH": "ph"}
_COUNTED_AS = {"alkalinity": "CaCO3"}

TABLES: tuple[Table, ...] = (
    Table(
        "water_analyses",
        "Laboratory results. Repeats of one day are averaged.",
        key=("point", "day", "analyte"),
        columns={
            "point": POINT,
            "day": DAY,
            "analyte": (
                "VARCHAR",
                "An ion's symbol, alkalinity, pH, conductivity, temperature or TDS; "
                "any other as the laboratory names it.",
            ),
            "value": ("DOUBLE", "The result. Below detection, the limit; null if none is given."),
            "unit": ("VARCHAR", "mg/L of the ion itself; for other analytes, as written."),
            "below_detection": ("BOOLEAN", "Whether the result was such as <0.05 or ND."),
            "source": ("VARCHAR", "The source's name in plant.toml."),
        },
    ),
    Table(
        "feed_analyses",
        "The analyses of each train's feed. What was not measured on a day is the last that was.",
        key=("train", "day"),
        columns={
            "train": TRAIN,
            "day": ("DATE", "The day of sampling."),
            "point": POINT,
            **{
                ANALYSIS_COLUMNS[name]: ("DOUBLE", f"As {_COUNTED_AS.get(name, name)}.")
                for name in IONS
            },
            "ph": ("DOUBLE", "The sample's pH."),
            "tds_mg_l": ("DOUBLE", "The sum of the ions."),
            "charge_imbalance": (
                "DOUBLE",
                "(cations - anions) / their sum; null if a major ion was not measured that day.",
            ),
            "measured_us_cm": ("DOUBLE", "Conductivity, as the laboratory measured it."),
            "calculated_us_cm": ("DOUBLE", "Conductivity at 25 degC, from the ions."),
            "tds_per_conductivity": ("DOUBLE", "mg/L for each uS/cm, of a complete analysis."),
            "osmotic_bar_per_g_l": ("DOUBLE", "At 25 degC, twice concentrated; if brackish."),
            "is_sound": ("BOOLEAN", "False if it is over 10 % out of balance, or has no solution."),
            "in_use": ("BOOLEAN", "Whether it is sound, or else no other of this point is."),
            "most_factor": ("DOUBLE", "The highest concentration factor in `grid`."),
            "grid_ph": ("DOUBLE[]", "The feed pHs in `grid`."),
            "grid": ("DOUBLE[]", "PHREEQC's solutions, for the twin's own use."),
        },
    ),
    Table(
        "scaling_daily",
        "Each mineral's saturation, at the day's recovery, temperature, pH and conductivity.",
        key=("train", "day", "mineral"),
        columns={
            "train": TRAIN,
            "day": DAY,
            "mineral": (
                "VARCHAR",
                "calcite, gypsum, barite, celestite, fluorite, silica or calcium_phosphate.",
            ),
            "saturation_index": ("DOUBLE", "log10 of its ratio to saturation in the concentrate."),
            "wall_saturation_index": ("DOUBLE", "The same at the last element's wall."),
            "limit_index": ("DOUBLE", "The highest index at the wall that the antiscalant holds."),
            "limit_basis": ("VARCHAR", "supplier, from [chemistry.limits]; or typical."),
            "max_recovery": (
                "DOUBLE",
                "The recovery at which this mineral reaches its limit; null if it never does. "
                "The least of a day's is the highest safe recovery.",
            ),
            "analysed": ("DATE", "The day of the analysis behind it."),
        },
    ),
    Table(
        "fouling_drivers",
        "How the growth of each stage's fouling has depended on the way it was run.",
        key=("train", "stage", "driver"),
        columns={
            "train": TRAIN,
            "stage": STAGE,
            "driver": ("VARCHAR", "wall_concentration, flux or temperature."),
            "effect": (
                "DOUBLE",
                "The mean slope of ln(growth), against ln(concentration), ln(flux) or degC, over "
                "the range on record. 0 is no effect; null where the record cannot tell.",
            ),
            "effect_low": ("DOUBLE", "The lower end of its 90 % interval."),
            "effect_high": ("DOUBLE", "The upper end."),
            "rests_on": ("VARCHAR", "The effect in words and its evidence, or why there is none."),
        },
    ),
    Table(
        "growth_stretches",
        "The evidence for `fouling_drivers`: growth over up to 14 days at one set-point.",
        key=("train", "stage", "day"),
        columns={
            "train": TRAIN,
            "stage": STAGE,
            "day": ("DATE", "The stretch's middle day."),
            "pool": ("VARCHAR", "The first of the like trains that are fitted together."),
            "days": ("INTEGER", "Its days with a reading."),
            "growth_per_day": ("DOUBLE", "Of clean permeability / permeability, a running day."),
            "growth_sd": ("DOUBLE", "Its standard error, from the readings' noise."),
            "loose": ("DOUBLE", "What had grown since the last cleaning, by its start."),
            "recovery": ("DOUBLE", "The train's recovery at its start."),
            "wall_us_cm": ("DOUBLE", "The feed's conductivity times concentration at the wall."),
            "flux_lmh": ("DOUBLE", "The stage's flux at its start."),
            "temperature_c": ("DOUBLE", "The feed's mean temperature."),
        },
    ),
    Table(
        "growth_laws",
        "Draws of each stage's law of growth, for what-ifs. See docs/set-points.md.",
        key=("train", "stage"),
        columns={
            "train": TRAIN,
            "stage": STAGE,
            "centre": ("DOUBLE[]", "Mean ln(wall_us_cm), ln(flux) and temperature on record."),
            "scale": ("DOUBLE[]", "Makes the mean growth on record 1."),
            "wall": ("DOUBLE[]", "The exponent of concentration at the wall."),
            "flux": ("DOUBLE[]", "The exponent of flux."),
            "temperature": ("DOUBLE[]", "The slope of ln(growth) for each degree."),
            "onset": ("DOUBLE[]", "ln(concentration) at which scale starts, less its mean."),
            "width": ("DOUBLE[]", "The rise past it that doubles growth; infinite with no onset."),
            "power": ("DOUBLE[]", "The exponent of that rise."),
            "loses_recovery": (
                "BOOLEAN",
                "Whether the train's recovery falls as this stage fouls.",
            ),
        },
    ),
    Table(
        "cleaning_cycles",
        "The simulator's cheapest cycle of cleaning within the limits, at other rates of fouling.",
        key=("train", "stage", "factor"),
        columns={
            "train": TRAIN,
            "stage": STAGE,
            "factor": ("DOUBLE", "On the stage's usual growth."),
            "days": ("DOUBLE", "Between cleanings."),
            "cleanings": ("DOUBLE", "What they cost a day."),
            "fouling_energy": ("DOUBLE", "What fouling's energy costs a day."),
            "element_life": ("DOUBLE", "What the element life that residue uses up costs a day."),
        },
    ),
    Table(
        "set_point_costs",
        "Each train's cost a day against recovery, at today's permeate flow, feed and pH.",
        key=("train", "recovery"),
        columns={
            "train": TRAIN,
            "recovery": ("DOUBLE", "The set-point."),
            "energy": ("DOUBLE", "The pumps' energy, fouling's included."),
            "feed_water": ("DOUBLE", "The feed, at its price or at an assumed one."),
            "concentrate": ("DOUBLE", "Its disposal."),
            "chemicals": ("DOUBLE", "Those dosed into the feed."),
            "cleanings": ("DOUBLE", "Cleanings."),
            "element_life": ("DOUBLE", "Element life that residue uses up."),
            "total": ("DOUBLE", "Their sum."),
            "saving_low": ("DOUBLE", "Against today's recovery: the lower end of 90 %."),
            "saving_high": ("DOUBLE", "The upper end."),
            "days_between_cleanings": ("DOUBLE", "Of the stage that is cleaned most often."),
            "on_record": ("BOOLEAN", "Whether it, or a like train, has run at this recovery."),
            "ruled_out_by": ("VARCHAR", "The mineral or design limit that forbids it, if any."),
        },
    ),
    Table(
        "set_points",
        "The set-points of least total cost within the limits. A train's savings add up.",
        key=("train", "setting"),
        columns={
            "train": TRAIN,
            "setting": ("VARCHAR", "recovery; or feed_ph, where an acid has a price."),
            "current": ("DOUBLE", "As it is run now."),
            "advised": ("DOUBLE", "Null: no change."),
            "saving_per_day": ("DOUBLE", "What the change should save."),
            "saving_low": ("DOUBLE", "The lower end of its 90 % interval."),
            "saving_high": ("DOUBLE", "The upper end."),
            "limited_by": (
                "VARCHAR",
                "A mineral, a design limit, the record, uncertainty or prices; cost, at the least.",
            ),
            "is_trial": ("BOOLEAN", "True if the advised value is beyond the record."),
            "reason": ("VARCHAR", "Why, and for a trial what to watch."),
        },
    ),
)
