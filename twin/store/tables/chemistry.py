"""Tables of the water's chemistry, of what drives fouling, and of set-points."""

from twin.store.schema import Table
from twin.store.tables.stages import DAY

POINT = ("VARCHAR", "The sample point, as the laboratory names it; `feed` if it names none.")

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
)
