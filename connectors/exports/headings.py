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
_MEANINGS = {
    "year": "year yr yyyy ano annee an jahr anno jaar",
    "month": "month mon mo mes mois monat mese maand",
    "day": "day dd dia jour tag giorno dag",
    "hour": "hour hr hh h he hb hourending hourbeginning hourend hourstart hourday hora horadia "
    "heure heurejour stunde std tagesstunde ora oragiorno uur uurdag",
    "minute": "minute min mm mi minuto minuut",
    "second": "second sec ss segundo seconde sekunde sek secondo",
    "end": "to end until endtime timeto timeend hasta fin horafin a heurefin bis ende ate fim "
    "alle fine tot einde eind",
    "shift": "shift turno poste quart equipe schicht ploeg dienst round ronda ronde runde",
    "unit": "unit units uom engunits engineeringunits unitsabbreviation unitmeasure unidad "
    "unidades ud unidadmedida unite unites unitemesure einheit masseinheit unidade unidademedida "
    "unita unitamisura um udm eenheid",
    "equipment": "train skid rack bank unit line asset equipment device system plant site station "
    "location vessel tren bastidor linea unidad equipo planta ligne unite file chaine equipement "
    "strasse linie anlage einheit block trem linha unidade equipamento treno unita impianto "
    "trein straat lijn eenheid installatie",
    "signal": "tag sensor point signal channel parameter variable datapoint item metric register "
    "address instrument probe meter measurement field senal canal punto parametro sonda capteur "
    "voie parametre grandeur kanal messstelle messpunkt messgrosse datenpunkt fuhler sinal ponto "
    "variavel sensore segnale canale variabile signaal kanaal meetpunt variabele",
    "value": "value val reading result pv data measurement measuredvalue rawvalue valor lectura "
    "medida valeur mesure wert messwert istwert leitura valore misura lettura waarde meetwaarde",
    "remark": "state status mode operator user initials by comment comments note notes remark "
    "remarks alarm flag estado modo operador observaciones etat operateur remarque zustand "
    "bediener bemerkung stato operatore toestand opmerking",
}
_KEYS = {meaning: frozenset(words.split()) for meaning, words in _MEANINGS.items()}
_FILLER_WORDS = "id no nr n num number numero nummer name nombre nom nome naam code codigo codice "
_FILLER_WORDS += "index idx key ref ro oi uo swro bwro of the de del du des do da di van"
_FILLERS = frozenset(_FILLER_WORDS.split())
_JOINED_FILLER = re.compile(r"(id|nr|nummer|name|naam)$")
_SUMMARY = re.compile(
    r"((daily|weekly|monthly|day|shift) )?((sub|grand ?)?tot(aa|a)le?s?|sum(me|a)?|somm[ae]|soma|"
    r"av(era)?ge?|mean|median?|min(im(um|o|a))?|ma(x|xim(um|o|a)|ssimo)|(tages|monats)?mittel(wert)?|"
    r"durchschnitt|gesamt|promedio|moyenne|gemiddelde?)( \w+)?\W*"
)


def is_time_name(name: str) -> bool:
    return bool(_TIME.fullmatch(bare_key(name)))


@lru_cache(50_000)
def meanings(heading: str) -> frozenset[str]:
    """ "Sensor ID", "Nº de sensor" and "SensorNr" all mean a signal; "Sensor 2" is one."""
    words = re.findall(r"[^\W_]+", plain_text(re.sub(r"[(\[].*", "", heading)))
    key = "".join(word for word in words if word not in _FILLERS)
    keys = {key, _JOINED_FILLER.sub("", key)}
    return frozenset(meaning for meaning, known in _KEYS.items() if keys & known)


def heads_units(heading: str) -> bool:
    """ "Unit", "Unit.2" or "Feed pressure unit"."""
    words = re.findall(r"[^\W\d_]+", heading)
    return "unit" in meanings(" ".join(words)) or "unit" in meanings("".join(words[-1:]))


def is_summary(label: str) -> bool:
    """Whether a row or column so labelled holds averages or totals, which are no readings."""
    return bool(_SUMMARY.fullmatch(plain_text(label)))
