"""Which words and codes mark a reading as bad."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from connectors.errors import SourceError
from connectors.exports.cells import distinct, excerpt, name_key

# PI's system states, OPC's status names, and what spreadsheets and databases put for nothing.
_BAD_VALUE = re.compile(
    r"(bad|uncertain|invalid|error|err|comm(s|unication)?(fail|error|loss|lost)).*"
    r"|.*(timeout|timedout)|n[ao]n?e?|null|nil|nat|inf(inity)?|nodata|novalue|noresult|nosample"
    r"|nogooddata.*|missing|unknown|undefined|notconnect(ed)?|disconnected|notavailable"
    r"|configure|ptcreated|intfshut|scanoff|calcfailed|calcoff|arcoffline|outofserv(ice)?"
    r"|(over|under)(range|flow)|outofrange|questionable|doubtful|stale|sensorfail(ure)?"
    r"|tagnotfound|resizetoshow.*|nomorevalues|accessdenied|"
)
_GOOD_QUALITY = re.compile(
    r"good.*|ok(ay)?|g|valid|normal|true|yes|gut|goed|bon(ne)?|bu[eo]n[oa]|bo[am]|"
)
_BAD_QUALITY = {"false", "no", "suspect", *"bdesu", "schlecht", "slecht", "mauvais", "mauvaise"}
_BAD_QUALITY |= {"mala", "malo", "ruim", "cattiva"}
_FLAGS_OF_TROUBLE = {"questionable", "isbad", "bad"}
_FLAGS_OF_HEALTH = {"good", "isgood", "valid", "isvalid", "validity"}
_GOOD_CLASSIC = {100, *range(192, 220)}  # 100 is Proficy's per cent good
_INITIAL_VALUE = 133  # Wonderware's first row of a query, which is good
FLAGS = _FLAGS_OF_TROUBLE | _FLAGS_OF_HEALTH
NAMES = {"quality", "opcquality", "qualitycode", "dataquality", "dataintegrity", "statuscode"}
NAMES |= {
    "iptrendqstatus",
    "qualitat",
    "qualite",
    "calidad",
    "qualidade",
    "qualita",
    "kwaliteit",
} | FLAGS


def is_good_word(word: str) -> bool:
    """Whether a word in a value column is a state ("Running") and not a fault ("No Data")."""
    key = name_key(word)
    if key == "no":
        return True
    return not (word.startswith("#") or key[:1].isdigit() or _BAD_VALUE.fullmatch(key))


def is_quality_word(word: str) -> bool:
    """Whether a cell can only be a quality, which tells a quality column from a state."""
    return bool(re.fullmatch(r"(good|bad|uncertain).*|192|0x[0-9a-f]{8}", name_key(word)))


class Quality:
    """Reads one sheet's quality columns. An empty cell says nothing against a reading."""

    def __init__(self, place: str, good_codes: Sequence[str], zero_is_bad: bool) -> None:
        self._place, self._good_codes = place, {"", *map(name_key, good_codes)}
        # 0 is Bad in OPC Classic and Good in OPC UA; only its company, 192, can tell which.
        self.zero_is_bad = zero_is_bad

    def read(self, column: pa.Array, name: str) -> np.ndarray:
        cells, rows = distinct(column)
        key, words = name_key(name), list(map(name_key, cells))
        if key in _FLAGS_OF_TROUBLE:
            good = [word in ("", "0", "false", "no") for word in words]
        elif len(self._good_codes) > 1:
            good = [word in self._good_codes for word in words]
        elif key in _FLAGS_OF_HEALTH:
            good = [word in ("", "1", "true", "yes") for word in words]
        else:
            self.zero_is_bad |= key in ("opcquality", "dataintegrity") or _is_classic(cells)
            verdicts = [_is_good(cell, self.zero_is_bad) for cell in cells]
            if key == "status":  # which may also name an alarm, on a true value
                verdicts = [
                    v or (v is None and w.isalpha()) for v, w in zip(verdicts, words, strict=True)
                ]
            good = [verdict is True for verdict in verdicts]
            unknown = np.bincount(rows) * np.array([verdict is None for verdict in verdicts])
            if 2 * unknown.sum() > len(rows):
                cell = excerpt(cells[unknown.argmax()])
                raise SourceError(
                    f"{self._place}: cannot tell whether {cell!r} in "
                    f"the column {name!r} is a good quality. List the good ones for this source, "
                    f'as in good_quality = ["{cell}"].'
                )
        return np.array(good, bool)[rows]


def _code(cell: str) -> int | None:
    match = re.fullmatch(r"(-?\d{1,10})(?:[.,]0*)?|(0x[0-9a-f]{1,8})", cell.lower())
    return None if match is None else int(match[1]) if match[1] else int(match[2], 16)


def _is_classic(cells: list[str]) -> bool:
    return any(_code(cell) in _GOOD_CLASSIC for cell in cells)


def _is_good(cell: str, classic: bool) -> bool | None:
    """None for a word or code that no standard gives a meaning."""
    code, key = _code(cell), name_key(cell)
    if code is None:
        bad = _BAD_VALUE.fullmatch(key) or key in _BAD_QUALITY
        return True if _GOOD_QUALITY.fullmatch(key) else False if bad else None
    if code in (0, _INITIAL_VALUE) or code in _GOOD_CLASSIC:
        return code != 0 or not classic
    if 0 < code < 1024:
        return False if classic or (code < 96 and code % 4 == 0) else None
    return 0 < code < 0x40000000  # OPC UA: the top two bits are the severity
