"""Units that plants use, and their conversion to the twin's own."""

from typing import NamedTuple

US_GALLON_M3 = 0.003785411784
PSI_BAR = 0.06894757293168361


class Unit(NamedTuple):
    """The standard value is `scale * value + offset`."""

    scale: float
    offset: float = 0.0


# The first unit of each quantity is the standard one.
UNITS: dict[str, dict[str, Unit]] = {
    "pressure": {
        "bar": Unit(1),
        "psi": Unit(PSI_BAR),
        "kPa": Unit(0.01),
        "MPa": Unit(10),
        "Pa": Unit(1e-5),
        "mbar": Unit(0.001),
        "kgf/cm2": Unit(0.980665),
    },
    "flow": {
        "m3/h": Unit(1),
        "m3/d": Unit(1 / 24),
        "m3/s": Unit(3600),
        "L/s": Unit(3.6),
        "L/min": Unit(0.06),
        "L/h": Unit(0.001),
        "ML/d": Unit(1000 / 24),
        "gpm": Unit(US_GALLON_M3 * 60),
        "gpd": Unit(US_GALLON_M3 / 24),
        "MGD": Unit(US_GALLON_M3 * 1e6 / 24),
    },
    "temperature": {"degC": Unit(1), "degF": Unit(5 / 9, -160 / 9), "K": Unit(1, -273.15)},
    "conductivity": {"uS/cm": Unit(1), "mS/cm": Unit(1000), "mS/m": Unit(10), "S/m": Unit(1e4)},
    "ph": {"pH-units": Unit(1)},
    "tds": {"mg/L": Unit(1), "ppm": Unit(1), "g/L": Unit(1000)},
    "toc": {"mg/L": Unit(1), "ppm": Unit(1), "ug/L": Unit(0.001), "ppb": Unit(0.001)},
    "share": {"fraction": Unit(1), "%": Unit(0.01)},
    "speed": {"Hz": Unit(1), "rpm": Unit(1 / 60)},
    "power": {"kW": Unit(1), "W": Unit(0.001), "MW": Unit(1000), "hp": Unit(0.7456998715822702)},
    "vibration": {"mm/s": Unit(1), "in/s": Unit(25.4), "m/s2": Unit(1), "g": Unit(9.80665)},
}
# No factor turns these into a velocity: their standard unit is the first.
ACCELERATIONS = ("m/s2", "g")

_OTHER_SPELLINGS = {
    "barg": "bar",
    "psig": "psi",
    "psid": "psi",
    "kg/cm2": "kgf/cm2",
    "m3/hr": "m3/h",
    "m3/day": "m3/d",
    "l/hr": "l/h",
    "lpm": "l/min",
    "mld": "ml/d",
    "gal/min": "gpm",
    "c": "degc",
    "f": "degf",
    "percent": "%",
    "ips": "in/s",
    "m/s/s": "m/s2",
    "grms": "g",
}
_SYMBOLS = str.maketrans({"°": "deg", "³": "3", "²": "2", "\u03bc": "u", " ": None, "^": None})


def find_unit(quantity: str, spelling: str) -> str | None:
    """The listed name of a unit, however it is spelt, or None if it is not of this quantity."""
    key = spelling.casefold().translate(_SYMBOLS)
    key = _OTHER_SPELLINGS.get(key, key)
    return next((name for name in UNITS[quantity] if name.casefold() == key), None)
