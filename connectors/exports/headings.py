"""What a column's heading says that it holds.

The words are English, Spanish, French, German, Portuguese, Italian and Dutch, without accents. A
heading is one witness; the cells under it are the other.
"""

import re
from functools import lru_cache

from connectors.exports.cells import bare_key, plain_text

_TIME = re.compile(
    r".*(timestamp|datetime|tstamp|zeitstempel|horodatage).*|(from|start|local|utc|sample|event|"
    r"source|log|reading|record|unix|epoch)?(date|time|day|ts|epoch|datum|zeit|uhrzeit|fecha|hora|"
    r"heure|data|ora|tijd|horario|orario|tijdstip|zeitpunkt)(and|y|et|und|e|en)?"
    r"(time|zeit|uhrzeit|hora|heure|ora|tijd|utc|local|ms|s|ofday|string)?\d*"
)
_TRAINS = (
    "train skid rack bank unit line stream array stack module stage pass tren bastidor linea "
    "unidad modulo etapa ligne unite file chaine osmoseur etage strasse strase strang linie anlage "
    "einheit block stufe trem linha unidade conjunto estagio treno unita impianto stadio trein "
    "straat lijn eenheid installatie trap"
)
_MEANINGS = {
    "year": "year yr yyyy ano annee an jahr anno jaar",
    "month": "month mon mo mes mois monat mese maand",
    "day": "day dd daymonth dia diames jour tag giorno dag",
    "hour": "hour hr hh h he hb hourending hourbeginning hourend hourstart hourday hora horadia "
    "heure heurejour stunde std tagesstunde stundetages ora oragiorno uur uurdag",
    "minute": "minute min mm mi minuto minuut",
    "second": "second sec ss segundo seconde sekunde sek secondo",
    "end": "to end until endtime timeto timeend hasta fin horafin a heurefin bis ende ate fim "
    "alle fine tot einde eind",
    "shift": "shift crew turno poste quart equipe schicht ploeg dienst round ronda ronde runde",
    "unit": "unit units uom engunits engineeringunits unitsabbreviation unitmeasure unidad "
    "unidades ud unidadmedida unite unites unitemesure einheit masseinheit unidade unidademedida "
    "unita unitamisura um udm eenheid eenh einh unid uds engunit",
    "equipment": f"{_TRAINS} asset equipment device system plant site station location vessel "
    "equipo planta equipement equipamento",
    "signal": "tag sig sensor point signal channel parameter variable datapoint item metric "
    "register address instrument probe meter measurement field senal canal punto parametro sonda "
    "capteur voie parametre grandeur kanal messstelle messpunkt messgrosse datenpunkt fuhler "
    "sinal ponto variavel sensore segnale canale variabile signaal kanaal meetpunt variabele",
    "value": "value val reading result pv data measurement measuredvalue rawvalue valor lectura "
    "medida valeur mesure wert messwert istwert leitura valore misura lettura waarde meetwaarde "
    "releve medicao meting",
    "remark": "state status mode operator user initials by comment comments note notes remark "
    "remarks alarm flag estado modo operador observaciones etat operateur remarque zustand "
    "bediener bemerkung stato operatore toestand opmerking operario responsavel "
    "lead duty active running standby next",
}
_KEYS = {meaning: frozenset(words.split()) for meaning, words in _MEANINGS.items()}
_FILLER_WORDS = "id no nr n num number numero nummer name nombre nom nome naam code codigo codice "
_FILLER_WORDS += "index idx key ref ro oi uo swro bwro of the de del du des do da di van"
_FILLERS = frozenset(_FILLER_WORDS.split())
_RO = frozenset(["ro", "oi", "uo", "swro", "bwro"])
_ENDINGS = {
    "date": r"^(date|data|fecha|journee)$|datum$|stag$",
    "clock": r"^(time|horario|orario|ore)$|zeit$|tijd$",
    "hour": r"stunde$|^uurvak$",
    "value": r"wert$|waarde$",
}
_JOINED_FILLER = re.compile(r"(id|nr|nummer|name|naam)$")
_SUMMARY = re.compile(
    r"((daily|weekly|monthly|day|month|shift|running|number|no\.?) (of )?|tages|wochen|monats|dag|"
    r"week|maand|gesamt|sub|grand ?|\d[\w./ -]*\d )?"
    r"(tot(aa|a)le?s?|tot|sum(me|a)?|somm[ae]|soma|som|av(era)?ge?|mean|median?|med|min(i|im\w+)?|"
    r"max(i|im\w+)?|massim[oa]|mittel(wert)?|mw|durchschnitt|gesamt|ergebnis|prom(edio)?|"
    r"moy(enne)?|gem(iddelde?)?|cumul|samples|count|limite?s?|grenzwert|target|\u00f8|\u03c3)"
    r"([ .:(/].*)?"
)
_NUMBER = r"(?:n[or]?\W*)?(?:\d{1,3}[a-z]?|(?<![a-z])(?:[a-h]|[iv]{1,4}))"
_KIND = "|".join(_TRAINS.split())
_TRAIN = re.compile(rf"\b(?:{_KIND}|[sb]wro|ro|oi|uo|or)(?:[ _-]*(?:{_KIND}))?[ _#.:-]*{_NUMBER}\b")
_STATE = re.compile(
    r"on|off|run(ning)?|stop(ped)?|(in |out of )?service|o(n|ff)\W?line|stand\W?by|idle|auto|"
    r"manual|cip|flush(ing)?|fault|true|false|yes|no|ok|(en )?march[ae]|par(o|ad[ao])|arret|ein|"
    r"aus|(in )?betrieb|(des)?ligad[ao]|(in )?marcia|ferm[oa]|aan|uit|(in )?bedrijf|produ\w+"
)


def is_time_name(name: str) -> bool:
    return bool(_TIME.fullmatch(bare_key(name)))


@lru_cache(50_000)
def meanings(heading: str) -> frozenset[str]:
    """ "Sensor ID", "Nº de sensor" and "SensorNr" all mean a signal; "Sensor 2" is one."""
    words = re.findall(r"[^\W_]+", plain_text(re.sub(r"[(\[].*", "", heading)))
    key = "".join(word for word in words if word not in _FILLERS)
    if not key and _RO.intersection(words):
        return frozenset(["equipment"])
    keys = {key, _JOINED_FILLER.sub("", key)}
    return frozenset(meaning for meaning, known in _KEYS.items() if keys & known)


@lru_cache(50_000)
def mentions(heading: str) -> frozenset[str]:
    """What any of its words means, as in "HourOfDay" or "Ablesezeit": a weak witness."""
    words = re.findall(r"[^\W\d_]+", plain_text(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)))
    found = {m for m, known in _KEYS.items() if any(len(w) > 1 and w in known for w in words)}
    found |= {m for m, ending in _ENDINGS.items() if any(re.search(ending, w) for w in words)}
    return meanings(heading) | found


@lru_cache(4096)
def heads_units(heading: str) -> bool:
    """ "Unit", "Unit.2" or "Feed pressure unit"."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading))
    return "unit" in meanings(" ".join(words)) or "unit" in meanings("".join(words[-1:]))


def is_summary(label: str) -> bool:
    """Whether a row or column so labelled holds averages, totals or limits: no readings."""
    return bool(_SUMMARY.fullmatch(plain_text(label)))


@lru_cache(4096)
def train_in(text: str) -> str | None:
    """The "RO-1" or "Línea B" that a text names, if it names one."""
    plain = "".join(plain_text(letter)[:1] or " " for letter in text.replace("ß", "s"))
    found = list(_TRAIN.finditer(plain))
    return text[slice(*found[0].span())] if len(found) == 1 else None


def is_train(cell: str) -> bool:
    return train_in(cell) == cell


def train_key(label: str) -> str:
    """The same for "RO-1", "ro 1" and "RO1"."""
    return re.sub(r"(?<=[a-z])[ _#-]+(?=\d)", "", plain_text(label))


@lru_cache(4096)
def is_state(cell: str) -> bool:
    return bool(_STATE.fullmatch(plain_text(cell)))
