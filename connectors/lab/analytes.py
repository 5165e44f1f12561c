"""What a laboratory's name for an analyte means: the substance, its basis and its unit."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from connectors.exports.cells import plain_text

# By symbol, in English, Spanish, French, German, Italian, Portuguese and Dutch, with no accents.
_NAMES = {
    "Ca": "ca calcium calcio kalzium",
    "Mg": "mg magnesium magnesio",
    "Na": "na sodium sodio natrium",
    "K": "k potassium potasio potassio kalium",
    "NH4": "nh4 nh3 ammonium ammonia ammoniacal amonio ammonio amonia",
    "Ba": "ba barium bario baryum",
    "Sr": "sr strontium estroncio stronzio",
    "Cl": "cl chloride cloruro chlorure chlorid cloruri cloreto",
    "SO4": "so4 sulfate sulphate sulfato sulfat solfati solfato sulfaat",
    "F": "f fluoride fluoruro fluorure fluorid fluoruri fluoreto",
    "NO3": "no3 nitrate nitrato nitrat nitrati nitraat",
    "SiO2": "sio2 silica silice silicate silicato silikat kieselsaure",
    "PO4": "po4 phosphate orthophosphate opo4 fosfato ortofosfato phosphat fosfati fosfaat",
    "B": "b boron boro bore bor boor",
    "HCO3": "hco3 bicarbonate hydrogencarbonate bicarbonato hydrogenocarbonate bicarbonati "
    "hydrogencarbonat bicarbonaat bicarbonatealkalinity alkalinitybicarbonate",
    "CO3": "co3 carbonate carbonato carbonat carbonati carbonaat carbonatealkalinity "
    "alkalinitycarbonate",
    "alkalinity": "alkalinity alk malk malkalinity talk alcalinidad alcalinite alcalinita "
    "alcalinidade alkalinitat alkaliteit tac saurekapazitat saurekapazitatbisph43 ks43 "
    "alkalinitytoph45",
    "pH": "ph phvalue phwert",
    "conductivity": "conductivity cond ec conductance conductividad conductivite leitfahigkeit "
    "conducibilita condutividade geleidbaarheid",
    "temperature": "temperature temp temperatura temperatur temperatuur",
    "TDS": "tds sdt",
}
# Names that carry their basis.
_WITH_BASIS = {
    ("SiO2", "Si"): "si silicon silicio silicium silizium",
    ("PO4", "P"): "p phosphorus phosphorous fosforo phosphore phosphor fosfor po4p phosphatep "
    "orthophosphatep orthophosphatephosphorus phosphatephosphorus",
    ("NO3", "N"): "no3n nitraten nitratenitrogen nitrogennitrate nno3",
    ("NH4", "N"): "nh4n nh3n ammonian ammoniumn ammonianitrogen ammoniacalnitrogen "
    "nitrogenammonia nnh4",
    ("SO4", "S"): "sulfur sulphur so4s",
    ("Ca", "CaCO3"): "calciumhardness cahardness hardnesscalcium hardnessca durezacalcica",
    ("Mg", "CaCO3"): "magnesiumhardness mghardness hardnessmagnesium",
}
_KNOWN = {name: (symbol, None) for symbol, names in _NAMES.items() for name in names.split()} | {
    name: meaning for meaning, names in _WITH_BASIS.items() for name in names.split()
}
_BASES = {each.lower(): each for each in (*_NAMES, "CaCO3", "Si", "N", "P", "S", "NH3")}
_BASIS = re.compile(r"\b(?:as|como|en|als|come|de)\s*([a-z][a-z\d]*)[-+]*(?!\S*/)")
_FILLERS = re.compile(
    r"\b(total[e]?|dissolved|diss|soluble|reactive|molybdate|ortho|ions?|field|lab|filtered|"
    r"electrical?|specific|water|disueltos?|gelost|gesamt|elektrische|electrica|electrique|"
    r"(at|a|bei)? ?2[05]( *(deg)? ?c)?)\b"
)
_CHARGE = re.compile(r"(?<=[a-z\d])\s?\^?(\d?[-+]+|[-+]\d)(?![a-z\d])")
_UNIT = re.compile(
    r"(?<![a-z])(?P<amount>[mun]?g|m?mol|m?eq|mval)\s*-?(?P<of>[a-z][a-z\d]*)?\s*"
    r"(?:/\s*(?:l|lt|kg|dm3|lit(?:re|er))|[ .]l-1)(?![a-z])"
    r"|(?<![a-z])(?P<other>pp[mb]|g/m3|[um]?(?:s|mhos?)/c?m|ds/m|(?:°|deg) ?(?:dh|fh?|c))(?![a-z])"
)
_SAME = {"ppm": "mg/L", "g/m3": "mg/L", "ppb": "ug/L", "mval/L": "meq/L", "ds/m": "mS/cm"}


class Analyte(NamedTuple):
    """`symbol` is None for one that the chemistry has no use for. `name` is without the unit."""

    name: str
    symbol: str | None
    basis: str | None  # what the figure counts, such as CaCO3 or N; None if that is not stated
    unit: str


@lru_cache(4096)
def analyte_named(name: str, unit: str = "") -> Analyte:
    """The meaning of a heading such as "Silica, reactive (mg/L as Si)", and of a unit beside it."""
    text, unit_text = _folded(name), _folded(unit)
    written = _UNIT.search(unit_text) or _UNIT.search(text)
    stated = [match[1] for each in (text, unit_text) for match in _BASIS.finditer(each)]
    stated += [written["of"]] if written and written["of"] else []
    bare = _UNIT.sub(" ", _BASIS.sub(lambda m: " " if m[1] in _BASES else m[0], text))
    outside, inside = re.sub(r"[(\[].*?([)\]]|$)", " ", bare), re.findall(r"[(\[]([^)\]]*)", bare)
    words = _words(outside)
    symbol, basis = _meaning("".join(words) + "".join(_words(" ".join(inside))))
    if not symbol:
        symbol, basis = _meaning("".join(words))
    if not symbol and len(words) == 2:  # a name and a formula, as in "Calcium Ca"
        first, second = _meaning(words[0]), _meaning(words[1])
        symbol, basis = first if first[0] == second[0] or words[1] == "caco3" else (None, None)
    if symbol:
        formulas = [*words, *_words(" ".join(inside)), *_words(_UNIT.sub(" ", unit_text))]
        stated += [word for word in formulas if word not in ("alkalinity", "conductivity")]
        basis = next((_BASES[each] for each in stated if each in _BASES), basis)
        basis = _meaning("".join(words))[1] or basis if basis == symbol else basis
        return Analyte(name, symbol, basis, _unit(written) if written else unit.strip())
    if not unit and (split := re.fullmatch(r"(.+?)\s*[(\[]([^()\[\]\d][^()\[\]]*)[)\]]", name)):
        name, unit = split[1], split[2]
    return Analyte(name, None, None, unit.strip())


def is_concentration_unit(cell: str) -> bool:
    """Whether a cell opens with a unit in which an analyte that the chemistry knows is given."""
    return bool(_UNIT.match(_folded(cell).lstrip("([")))


def _folded(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).replace("\u2212", "-")
    return plain_text(text).replace("\u03bc", "u").replace("_", " ").replace("mcg", "ug")


def _words(text: str) -> list[str]:
    text = re.sub(r"dissolved solids|solids\W+(total )?dissolved", "tds", text)
    text = re.sub(r"\b(so4|po4|co3|no3|nh4)\d?[-+]+(?![a-z\d])", r"\1", text.replace("°", " "))
    return re.findall(r"[a-z\d]+", _FILLERS.sub(" ", _CHARGE.sub("", text)))


def _meaning(key: str) -> tuple[str | None, str | None]:
    plural = len(key) > 4 and key.endswith("s")
    return _KNOWN.get(key) or _KNOWN.get(key[:-1] if plural else "", (None, None))


def _unit(written: re.Match[str]) -> str:
    if written["amount"]:
        unit = f"{written['amount']}/L"
        return _SAME.get(unit, unit)
    unit = re.sub(r"(°|deg) ?", "deg", written["other"])
    if unit.startswith("deg"):
        return {"degc": "degC", "degdh": "degdH", "degfh": "degfH"}.get(unit, "degF")
    return _SAME.get(unit) or re.sub(r"(mhos?|s)/", "S/", unit)
