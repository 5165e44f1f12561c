"""The ions of a water analysis, and the units in which laboratories give them."""

from collections.abc import Mapping
from typing import NamedTuple

# By symbol in mg/L, with `alkalinity` in mg/L as CaCO3, and `pH`.
Analysis = Mapping[str, float]


class Ion(NamedTuple):
    g_mol: float
    charge: int
    words: str


IONS = {
    "Ca": Ion(40.078, 2, "calcium"),
    "Mg": Ion(24.305, 2, "magnesium"),
    "Na": Ion(22.990, 1, "sodium"),
    "K": Ion(39.098, 1, "potassium"),
    "NH4": Ion(18.038, 1, "ammonium"),
    "Ba": Ion(137.33, 2, "barium"),
    "Sr": Ion(87.62, 2, "strontium"),
    "Cl": Ion(35.453, -1, "chloride"),
    "SO4": Ion(96.06, -2, "sulfate"),
    "F": Ion(18.998, -1, "fluoride"),
    "NO3": Ion(62.004, -1, "nitrate"),
    "PO4": Ion(94.971, -3, "phosphate"),
    "SiO2": Ion(60.084, 0, "silica"),
    "B": Ion(10.811, 0, "boron"),
    "alkalinity": Ion(50.04, -1, "alkalinity"),  # grams of CaCO3 for each equivalent
}
CARBONATES = {"HCO3": Ion(61.017, -1, "bicarbonate"), "CO3": Ion(60.009, -2, "carbonate")}
# What an analyte may be counted as, besides itself and CaCO3: grams of that for each of its moles.
BASES = {
    "SiO2": {"Si": 28.086},
    "NO3": {"N": 14.007},
    "NH4": {"N": 14.007, "NH3": 17.031},
    "PO4": {"P": 30.974},
    "SO4": {"S": 32.06},
    "alkalinity": {"HCO3": 61.017},
}
_RANGES = {"pH": (1.0, 13.0), "temperature": (-2.0, 60.0)}
_MOST_MG_L = 400_000  # a saturated brine
_MG_L = {"mg/L": 1.0, "ug/L": 1e-3, "ng/L": 1e-6, "g/L": 1e3}
_MEQ_L = {"meq/L": 1.0, "eq/L": 1e3, "degF": 0.2, "degfH": 0.2, "degdH": 0.3566}
_MMOL_L = {"mmol/L": 1.0, "mol/L": 1e3}
_US_CM = {"uS/cm": 1.0, "mS/cm": 1e3, "mS/m": 10.0, "S/m": 1e4, "uS": 1.0, "mS": 1e3}


def in_standard_unit(symbol: str, value: float, unit: str, basis: str | None) -> tuple[float, str]:
    """A result in the unit of an `Analysis`. Raises ValueError, which says what is wrong."""
    value, unit = _converted(symbol, value, unit, basis)
    low, high = _RANGES.get(symbol, (0, _MOST_MG_L))
    if value < low or value > high:
        raise ValueError(f"{f'{value:g} {unit}'.strip()} cannot be. Check the figure and its unit")
    return value, unit


def _converted(symbol: str, value: float, unit: str, basis: str | None) -> tuple[float, str]:
    if symbol == "pH":
        return value, ""
    if symbol == "temperature":
        return ((value - 32) / 1.8 if unit in ("degF", "F") else value), "degC"
    if symbol == "conductivity":
        return value * _factor(unit.replace("\u00b5", "u"), _US_CM), "uS/cm"
    if symbol == "TDS":
        return value * _factor(unit, _MG_L), "mg/L"
    ion = (IONS | CARBONATES)[symbol]
    standard = "mg/L as CaCO3" if symbol == "alkalinity" else "mg/L"
    if unit in _MEQ_L and ion.charge:
        return value * _MEQ_L[unit] / abs(ion.charge) * ion.g_mol, standard
    if unit in _MMOL_L:
        per_mole = 2 if (symbol, basis) == ("alkalinity", "CaCO3") else 1
        return value * _MMOL_L[unit] * per_mole * ion.g_mol, standard
    bases = {symbol: ion.g_mol} | BASES.get(symbol, {})
    bases |= {"CaCO3": IONS["alkalinity"].g_mol * abs(ion.charge)} if ion.charge else {}
    if basis and basis not in bases:
        raise ValueError(f"it cannot be counted as {basis}")
    return value * _factor(unit, _MG_L) * ion.g_mol / bases[basis or symbol], standard


def _factor(unit: str, factors: Mapping[str, float]) -> float:
    if unit not in factors:
        problem = f"{unit!r} is not one of its units" if unit else "it has no unit"
        raise ValueError(f"{problem}. Give one, such as {next(iter(factors))}")
    return factors[unit]


def equivalents(analysis: Analysis) -> tuple[float, float]:
    """Cations and anions, in meq/L. Near neutral pH, phosphate carries 1.5 charges."""
    charges = [
        analysis[name] / ion.g_mol * (-1.5 if name == "PO4" else ion.charge)
        for name, ion in IONS.items()
        if name in analysis
    ]
    return sum(c for c in charges if c > 0), -sum(c for c in charges if c < 0)


def charge_imbalance(analysis: Analysis) -> float:
    """(cations - anions) / (cations + anions), as in Standard Methods 1030 E."""
    cations, anions = equivalents(analysis)
    return (cations - anions) / (cations + anions) if cations + anions else 0.0


def dissolved_solids_mg_l(analysis: Analysis) -> float:
    """The sum of the ions, with alkalinity as bicarbonate and boron as boric acid."""
    weights = {"alkalinity": 61.017 / 50.04, "B": 61.83 / 10.811}
    return sum(analysis.get(name, 0.0) * weights.get(name, 1.0) for name in IONS)
