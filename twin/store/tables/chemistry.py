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
        "The analyses of the trains' feeds. What was not measured on a day is the last that was.",
        key=("point", "day"),
        columns={
            "point": POINT,
            "day": ("DATE", "The day of sampling."),
            "trains": ("VARCHAR[]", "The trains that take this water."),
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
            "days": ("INTEGER", "Its days with a reading."),
            "growth_per_day": ("DOUBLE", "Of clean permeability / permeability, a running day."),
            "growth_sd": ("DOUBLE", "Its standard error, from the readings' noise."),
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
        },
    ),
)
