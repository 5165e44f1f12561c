"""How people head and title their logs, by language. Written apart from the reader's own lists."""

from typing import NamedTuple


class Wording(NamedTuple):
    """Each field lists its alternatives, set apart by bars."""

    stamp: str
    date: str
    clock: str
    hour: str
    year_month_day: str
    train: str
    train_name: str
    sensor: str
    value: str
    unit: str
    parameter: str
    signals: str
    operator: str
    remarks: str
    average: str
    title: str
    long_date: str
    months: str
    weekdays: str
    period: str
    typed: str


WORDINGS = {
    "en": Wording(
        "Timestamp|Date/Time|Logged at|When|Reading time",
        "Date|Log date|Operating day|Day",
        "Time|Time of reading|Reading time|Round|Period|Interval",
        "Hour|Hr|Hour of day|HH|Hour no.",
        "Year|Month|Day",
        "Unit|Train|Skid|RO no.|Stream|Array",
        "RO-{}|Train {}|RO{}|{}",
        "Sensor ID|Point No|ChannelId|Datapoint|Address|ID|Loop",
        "Value|Reading|Val|Measured value",
        "Unit|Units|UoM|Eng. unit",
        "Parameter|Item|Description|",
        "Feed pressure|Permeate flow|Temperature|Conductivity",
        "Operator|Read by|Initials|Name",
        "Remarks|Comments",
        "Average|Avg.|Monthly average|Total|Max",
        "Daily report for {}|RO plant log - {}|Date: {}",
        "{weekday}, {month} {day}, {year}|{day} {month} {year}",
        "January February March April May June July August September October November December",
        "Monday Tuesday Wednesday Thursday Friday Saturday Sunday",
        "{}-{}|{} - {}|{} to {}|{}\u2013{}",
        "{h12}:{m:02}{half}|{h:02}{m:02}|{h:02}{m:02} hrs|{h}.{m:02}|{h12}.{m:02} {HALF}",
    ),
    "es": Wording(
        "Fecha y hora|Fecha/Hora|Marca de tiempo",
        "Fecha|Fecha de lectura|Día",
        "Hora|Hora de lectura|Horario|Franja horaria|Intervalo",
        "Hora|Hora del día|H",
        "Año|Mes|Día",
        "Bastidor|Línea|Tren|Unidad|Módulo|Nº de rack",
        "OI-{}|Línea {}|Bastidor {}|{}",
        "Id sensor|Nº de señal|Código|Punto de medida",
        "Valor|Lectura|Valor medido",
        "Unidad|Ud.|Unidades|Uds",
        "Parámetro|Concepto|Variable",
        "Presión de entrada|Caudal permeado|Temperatura|Conductividad",
        "Operador|Operario|Firma",
        "Observaciones|Notas",
        "Promedio|Media|Media mensual|Total|Máximo",
        "Informe diario del {}|Parte de explotación {}|Fecha: {}",
        "{weekday}, {day} de {month} de {year}|{day} de {month} de {year}",
        "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
        "lunes martes miércoles jueves viernes sábado domingo",
        "{}-{}|de {} a {}|{} a {}|{} - {} h",
        "{h}:{m:02} h|{h}.{m:02}h|{h12}:{m:02} {half_dotted}|{h}h{m:02}|{h}'{m:02}",
    ),
    "fr": Wording(
        "Horodatage|Date et heure|Date/Heure",
        "Date|Date du relevé|Jour|Journée",
        "Heure|Heure du relevé|Plage horaire|Créneau|Tranche horaire",
        "Heure|Heure de la journée|H",
        "Année|Mois|Jour",
        "File|Ligne|Unité|Osmoseur|N° de skid",
        "OI {}|File {}|Osmoseur {}|{}",
        "N° capteur|Identifiant|Voie|Repère|Point de mesure",
        "Valeur|Mesure|Valeur mesurée|Relevé",
        "Unité|Unités|U",
        "Paramètre|Désignation|Grandeur",
        "Pression entrée|Débit perméat|Température|Conductivité",
        "Opérateur|Agent|Visa",
        "Remarques|Commentaires",
        "Moyenne|Moy.|Moyenne mensuelle|Total|Maxi",
        "Rapport journalier du {}|Relevé d'exploitation {}|Date : {}",
        "{weekday} {day} {month} {year}|le {day} {month} {year}",
        "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
        "lundi mardi mercredi jeudi vendredi samedi dimanche",
        "{}-{}|de {} à {}|{} à {}|{} / {}",
        "{h}h{m:02}|{h:02} h {m:02}|{h}H{m:02}|{h}:{m:02}",
    ),
    "de": Wording(
        "Zeitstempel|Datum/Uhrzeit|Zeitpunkt|Messzeit",
        "Datum|Betriebstag|Ablesedatum|Tag",
        "Uhrzeit|Zeit|Ablesezeit|Zeitraum|Von-Bis",
        "Stunde|Std.|Stunde des Tages",
        "Jahr|Monat|Tag",
        "Straße|Anlage|Linie|Block-Nr.|Strang",
        "UO {}|Straße {}|UO-{}|{}",
        "Messstelle|Kanal-Nr.|SensorNr|Kennung|Messstellennummer",
        "Wert|Messwert|Istwert",
        "Einheit|Einh.|Maßeinheit|Dim.",
        "Parameter|Messgröße|Bezeichnung",
        "Druck Zulauf|Permeatmenge|Temperatur|Leitfähigkeit",
        "Bediener|Kürzel|Unterschrift",
        "Bemerkungen|Hinweis",
        "Mittelwert|Mittel|Monatsmittel|Summe|Ø",
        "Tagesbericht vom {}|Betriebstagebuch {}|Datum: {}",
        "{weekday}, {day}. {month} {year}|{weekday}, den {day}. {month} {year}",
        "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
        "Montag Dienstag Mittwoch Donnerstag Freitag Samstag Sonntag",
        "{}-{}|{} bis {}|{} - {} Uhr|von {} bis {}",
        "{h}:{m:02} Uhr|{h}.{m:02} Uhr|{h:02}.{m:02}|{h} Uhr {m:02}|{h}:{m:02}h",
    ),
    "pt": Wording(
        "Data e hora|Data/Hora|Carimbo de data/hora",
        "Data|Data da leitura|Dia",
        "Hora|Horário|Hora da leitura|Período|Faixa horária",
        "Hora|Hora do dia",
        "Ano|Mês|Dia",
        "Trem|Linha|Unidade|Módulo|Conjunto",
        "OR-{}|Linha {}|Trem {}|{}",
        "ID do sensor|Ponto|Canal|Código",
        "Valor|Leitura|Medição",
        "Unidade|Unid.|Un.",
        "Parâmetro|Descrição|Item",
        "Pressão de entrada|Vazão de permeado|Temperatura|Condutividade",
        "Operador|Responsável|Visto",
        "Observações|Obs.",
        "Média|Média mensal|Total|Máximo",
        "Relatório diário de {}|Boletim de operação {}|Data: {}",
        "{weekday}, {day} de {month} de {year}|{day} de {month} de {year}",
        "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
        "segunda-feira terça-feira quarta-feira quinta-feira sexta-feira sábado domingo",
        "{}-{}|{} às {}|das {} às {}|{} até {}",
        "{h}h{m:02}|{h:02}h{m:02}min|{h}:{m:02}h|{h}:{m:02} hs",
    ),
    "it": Wording(
        "Data e ora|Data/Ora|Marca temporale",
        "Data|Data lettura|Giorno",
        "Ora|Orario|Ora lettura|Fascia oraria|Ore",
        "Ora|Ora del giorno|Ore",
        "Anno|Mese|Giorno",
        "Linea|Treno|Unità|Modulo|Impianto",
        "OI{}|Linea {}|Treno {}|{}",
        "ID sensore|Canale|Codice|Punto di misura",
        "Valore|Misura|Valore misurato",
        "Unità|U.M.|Unità di misura|UdM",
        "Parametro|Descrizione|Grandezza",
        "Pressione ingresso|Portata permeato|Temperatura|Conducibilità",
        "Operatore|Addetto|Firma",
        "Note|Osservazioni",
        "Media|Media mensile|Totale|Massimo",
        "Rapporto giornaliero del {}|Registro di conduzione {}|Data: {}",
        "{weekday} {day} {month} {year}|{day} {month} {year}",
        "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre "
        "dicembre",
        "lunedì martedì mercoledì giovedì venerdì sabato domenica",
        "{}-{}|dalle {} alle {}|{} \u00f7 {}",
        "{h}.{m:02}|ore {h}:{m:02}|h {h}.{m:02}|{h},{m:02}|h.{h}:{m:02}",
    ),
    "nl": Wording(
        "Tijdstempel|Datum en tijd|Datum/tijd",
        "Datum|Meetdatum|Dag",
        "Tijd|Tijdstip|Opnametijd|Tijdvak|Periode",
        "Uur|Uur van de dag|Uurvak",
        "Jaar|Maand|Dag",
        "Straat|Lijn|Installatie|Eenheid|Stack",
        "RO {}|Straat {}|Lijn {}|{}",
        "Sensornummer|Meetpunt|Kanaal|Code",
        "Waarde|Meetwaarde|Meting",
        "Eenheid|Eenh.|EH",
        "Parameter|Omschrijving|Grootheid",
        "Voedingsdruk|Permeaatdebiet|Temperatuur|Geleidbaarheid",
        "Operator|Paraaf|Medewerker",
        "Opmerkingen|Bijzonderheden",
        "Gemiddelde|Gem.|Maandgemiddelde|Totaal",
        "Dagrapport van {}|Logboek {}|Datum: {}",
        "{weekday} {day} {month} {year}|{day} {month} {year}",
        "januari februari maart april mei juni juli augustus september oktober november december",
        "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
        "{}-{}|{} tot {}|van {} tot {} uur|{} t/m {}",
        "{h}.{m:02} uur|{h}u{m:02}|{h}:{m:02}u|{h:02}.{m:02}",
    ),
}
