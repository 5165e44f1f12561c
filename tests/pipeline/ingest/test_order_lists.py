"""A planted list of orders, laid out as plants keep such lists, must read back the same.

The headings and statuses are model-written, as each language's systems and crews word them.
"""

import csv
import random
from datetime import date, datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest
import xlsxwriter

from connectors.work_orders import category_of, state_of
from connectors.work_orders.headings import meaning_of

FIELDS = "number asset text status type start finish done_on completed planned created hours other"
HEADINGS = {
    "en": """Work Order #|WO No.|Job Number|WorkOrderID|Ticket
        Asset|Equipment Name|Machine|RO Train|Asset Code
        Work Performed|Task Description|Job Details|Action Taken|Activity|Work carried out|Comments
        Work Order Status|Current Status|Job State|WO_STATUS
        Work Type|Job Category|Type of work
        Start Date|Date Started|Actual Start Time|Work Start|StartDateTime
        Finish Date|End Date/Time|Actual Finish|Date Finished
        Actual Date|Date Performed|Date Done|Execution Date
        Date Completed|Completed On|Completion Date|Completed
        Scheduled Date|Planned Start|Due Date|Target Date
        Created On|Date Raised|Reported Date|Request Date
        Actual Hours|Labour (h)|Man-hours|Time Spent|Hours Worked
        Completed By|Priority|Estimated Hours|Asset Type|Cost Centre""",
    "es": """Nº OT|Orden de trabajo|Núm. orden|Código OT
        Equipo|Activo|Bastidor|Código de equipo
        Descripción|Trabajo realizado|Texto breve|Descripción de la tarea|Actuación
        Estado|Estado de la OT|Situación|Status sistema
        Tipo|Tipo de mantenimiento|Clase de orden
        Fecha inicio|Fecha de inicio real|F. Inicio|Inicio
        Fecha fin|Fin real|Fecha de término
        Fecha real|Fecha de ejecución|Fecha realización
        Fecha de finalización|Fecha de terminación
        Fecha prevista|Fecha programada|Inicio planificado
        Fecha de creación|Fecha de solicitud|Fecha alta
        Horas|Horas reales|Horas hombre|Trabajo real
        Realizado por|Prioridad|Horas previstas|Técnico""",
    "fr": """N° OT|Ordre de travail|Numéro|N° d'intervention|Bon de travail
        Équipement|Matériel|Code équipement
        Libellé|Travaux réalisés|Désignation|Description de l'intervention
        Statut|État|Statut de l'OT
        Type|Type d'intervention|Nature des travaux
        Date de début|Début réel|Date début
        Date de fin|Fin réelle
        Date réelle|Date de réalisation|Réalisé le
        Terminé le|Date d'achèvement
        Date prévue|Début planifié|Échéance
        Date de création|Créé le|Date de la demande
        Heures|Temps passé|Heures réelles
        Réalisé par|Priorité|Intervenant""",
    "de": """Auftrag|Auftragsnummer|Auftrags-Nr.|Arbeitsauftrag
        Anlage|Betriebsmittel|Equipment|Objekt
        Beschreibung|Durchgeführte Arbeiten|Kurztext|Tätigkeit|Maßnahme
        Status|Auftragsstatus|Bearbeitungsstand
        Auftragsart|Art|Instandhaltungsart
        Beginn|Startdatum|Ist-Beginn|Arbeitsbeginn
        Ende|Enddatum|Ist-Ende
        Ist-Datum|Durchgeführt am|Ausführungsdatum
        Erledigt am|Fertigstellungsdatum|Abgeschlossen am
        Plantermin|Soll-Datum|Fällig am|Geplanter Beginn
        Erstellt am|Erfassungsdatum|Meldedatum
        Stunden|Ist-Stunden|Arbeitszeit|Aufwand (h)
        Erledigt von|Priorität|Kostenstelle""",
    "pt": """OS|Nº da OS|Ordem de Serviço|Ordem
        Equipamento|Ativo|TAG
        Descrição|Serviço executado|Descrição do serviço|Atividade
        Situação|Status da OS|Estado
        Tipo|Tipo de manutenção
        Data de início|Início real|Data/hora início
        Data de fim|Data de término|Fim real
        Data real|Data de execução|Realizado em
        Data de conclusão|Concluída em
        Data prevista|Data programada|Prazo
        Data de abertura|Data de criação|Criado em
        Horas|Horas trabalhadas|HH
        Executante|Prioridade|Responsável""",
    "it": """OdL|Ordine di lavoro|N. ordine|Numero OdL
        Impianto|Apparecchiatura|Macchina
        Descrizione|Lavoro eseguito|Descrizione intervento|Attività svolta
        Stato|Stato OdL|Stato dell'ordine
        Tipo|Tipo intervento|Tipologia
        Data inizio|Inizio effettivo|Data di inizio lavori
        Data fine|Fine effettiva
        Data effettiva|Data esecuzione|Eseguito il
        Data completamento|Completato il
        Data prevista|Data pianificata|Scadenza
        Data creazione|Data richiesta|Data apertura
        Ore|Ore lavorate|Ore uomo
        Eseguito da|Priorità|Tecnico""",
    "nl": """Werkorder|Werkordernummer|WO-nr|Opdrachtnummer
        Installatie|Object|Apparaat
        Omschrijving|Uitgevoerde werkzaamheden|Korte tekst|Werkomschrijving
        Status|Werkorderstatus
        Soort|Soort onderhoud|Ordersoort
        Startdatum|Werkelijke start|Begindatum
        Einddatum|Werkelijk einde
        Werkelijke datum|Uitvoerdatum|Datum uitgevoerd
        Datum gereed|Gereeddatum|Afgerond op
        Geplande datum|Plandatum|Streefdatum
        Aanmaakdatum|Aangemaakt op|Melddatum
        Uren|Bestede uren|Manuren
        Uitgevoerd door|Prioriteit|Monteur""",
}
STATES = "done cancelled backlog corrective preventive"
WORDS = {
    "en": """Closed|Complete|Work Complete|Done
        Cancelled|Rejected|Void|Closed - Duplicate
        Open|Assigned|Awaiting parts|On Hold|Not started|To do|Awaiting completion
        Corrective|Breakdown|Non-scheduled
        Preventive|PM|Planned""",
    "es": """Cerrada|Terminado|Finalizada|Ejecutada|CTEC NOTI
        Cancelada|Anulado|Rechazada
        Pendiente|Abierta|En espera de material|No realizada|Programada|Sin iniciar
        Correctivo|Avería|No planificado
        Preventivo|Mantenimiento preventivo""",
    "fr": """Clôturé|Terminée|Réalisé|Soldé
        Annulé|Refusée
        En attente|Ouvert|À faire|Planifié|Non réalisé
        Correctif|Curatif|Dépannage
        Préventif|Systématique""",
    "de": """Abgeschlossen|Erledigt|Fertig|Technisch abgeschlossen
        Storniert|Abgelehnt
        Offen|Geplant|Freigegeben|Nicht erledigt|Wartet auf Material
        Störung|Instandsetzung|Reparatur
        Wartung|Vorbeugend""",
    "pt": """Concluída|Encerrada|Fechado|Executada
        Cancelada|Rejeitada
        Aberta|Pendente|Aguardando peças|Não executada
        Corretiva|Emergencial
        Preventiva|Planejada""",
    "it": """Chiuso|Completato|Eseguito
        Annullato|Respinto
        Aperto|In attesa|Da eseguire|Pianificato
        Correttiva|A guasto
        Preventiva|Programmata""",
    "nl": """Gereed|Afgerond|Gesloten|Uitgevoerd
        Geannuleerd|Vervallen
        Open|Gepland|Wacht op onderdelen|Niet gestart
        Correctief|Storing
        Preventief|Periodiek""",
}
# The dates that a list has. The work's own are start, finish, done_on and completed.
DATES = (
    "start finish",
    "start finish created",
    "planned done_on",
    "created planned done_on",
    "completed",
    "created completed",
    "planned completed",
)
FORMATS = ("%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M %p")


def choices(names, text):
    lines = [line.strip().split("|") for line in text.splitlines()]
    return dict(zip(names.split(), lines, strict=True))


def planted(rng, words):
    for n in range(10):
        state = ("done", "done", "backlog", "done", "cancelled")[n % 5]
        start = datetime(2025, 1, 13, 8) + timedelta(days=17 * n)
        finish, is_done = start + timedelta(hours=7), state == "done"
        category = rng.choice(["corrective", "preventive"])
        yield {
            "state": state,
            "category": category,
            "number": 5100 + 3 * n,
            "asset": rng.choice(["RO-0{}", "ro {}", "RO{}"]).format(1 + n % 2),
            "text": f"Job, the {n}th",
            "status": rng.choice(words[state]),
            "type": rng.choice(words[category]),
            "start": start if is_done else None,
            "finish": finish if is_done else None,
            "done_on": start if is_done else None,
            "completed": start if is_done else None,
            "planned": start + timedelta(days=rng.choice([-9, -2, 4])),
            "created": start - timedelta(days=20),
            "hours": 6.5 if is_done else None,
            "other": rng.choice(["1", "2"]),
        }


def save(path, rows, rng):
    if path.suffix == ".xlsx":
        with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yy hh:mm"}) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        return
    form, separator = rng.choice(FORMATS), rng.choice(",;\t")

    def typed(cell):
        if isinstance(cell, float) and separator == ";":
            return str(cell).replace(".", ",")
        return cell.strftime(form) if isinstance(cell, datetime) else cell

    with path.open("w", encoding=rng.choice(["utf-8-sig", "cp1252", "utf-16"]), newline="") as file:
        csv.writer(file, delimiter=separator).writerows(map(typed, row) for row in rows)


def local(times):
    return [None if pd.isna(t) else t.tz_convert("Europe/Rome").tz_localize(None) for t in times]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(49))
def test_a_list_reads_the_same_in_any_language_layout_and_file(site, seed):
    rng, language, dates = (
        random.Random(seed),
        list(HEADINGS)[seed % 7],
        DATES[seed // 7 % 7].split(),
    )
    headings = choices(FIELDS, HEADINGS[language])
    truth = list(planted(rng, choices(STATES, WORDS[language])))
    optional = rng.sample(["number", "status", "type", "hours", "other"], rng.randint(2, 5))
    fields = ["asset", "text", *dates, *optional]
    if dates == ["start", "finish"] and "status" not in fields:
        truth = [row for row in truth if row["state"] == "done"]
    rng.shuffle(fields)
    case = rng.choice([str, str.upper, str.lower, lambda text: text.replace(" ", "_")])
    rows = [[case(rng.choice(headings[name])) for name in fields]]
    rows += [[row[name] for name in fields] for row in truth]
    title = [["Maintenance 2025"], []] * rng.randint(0, 1)
    (site.folder / "in").mkdir()
    save(site.folder / "in" / rng.choice(["a.csv", "a.csv", "a.xlsx"]), title + rows, rng)

    result = site.settings("work_orders", "in/*", trains=True).ingest()
    assert not result.errors, rows[0]
    assert not result.findings, rows[0]
    orders = result.tables["work_orders"]
    assert orders["description"].tolist() == [row["text"] for row in truth], rows[0]
    assert orders["done"].tolist() == [row["state"] == "done" for row in truth], rows[0]
    assert orders["work_order"].is_unique
    assert orders["listed"].all()
    done, expected = orders[orders["done"]], [row for row in truth if row["state"] == "done"]
    assert local(done["started"]) == [row["start"] for row in expected], rows[0]
    if "finish" in dates:
        assert local(done["finished"]) == [row["finish"] for row in expected], rows[0]
    if "number" in fields:
        assert orders["work_order"].tolist() == [str(row["number"]) for row in truth], rows[0]
    if "status" in fields:
        assert orders["cancelled"].tolist() == [row["state"] == "cancelled" for row in truth]
    if "type" in fields:
        assert orders["category"].tolist() == [row["category"] for row in truth], rows[0]
    if "hours" in fields:
        assert done["labour_hours"].eq(6.5).all(), rows[0]


@pytest.mark.parametrize("language", HEADINGS)
def test_every_heading_status_and_type_is_known(language):
    kinds = {
        "number": "work_order",
        "asset": "asset",
        "text": "description work_done remarks",
        "start": "start begun actual_start",
        "finish": "finish actual_finish",
        "done_on": "actual_date",
        "planned": "planned_start due",
        "created": "reported",
        "hours": "labour_hours",
        "other": "none",
    }
    holds = {"number": "numbers", "hours": "numbers", "other": "numbers"}
    holds |= dict.fromkeys(" ".join(DATES).split(), "dates")
    wrong = {
        heading: kind
        for name, headings in choices(FIELDS, HEADINGS[language]).items()
        for heading in headings
        if (kind := (meaning_of(heading, holds.get(name, "text")) or ["none"])[0])
        not in kinds.get(name, name).split()
    }
    for name, words in choices(STATES, WORDS[language]).items():
        meaning = category_of if name.endswith("ive") else state_of
        right = ("open", "planned") if name == "backlog" else (name,)
        wrong |= {word: meaning(word, {}) for word in words if meaning(word, {}) not in right}
    assert wrong == {}


@pytest.fixture
def read(site):
    site.settings("work_orders", trains=True)

    def of(*lines):
        site.save("a.csv", *lines)
        result = site.ingest()
        assert not result.errors
        return result.tables["work_orders"], result

    return of


@pytest.mark.parametrize(
    ("header", "row", "started", "finished"),
    [
        ("Start Date,Due Date,Actual Date", "2025-01-13,2025-01-20,2025-01-28", "01-28", None),
        ("Start Date,Due Date,Completed", "2025-01-13,2025-01-20,2025-01-28", "01-28", "01-28"),
        ("Date,Date Completed", "2025-01-13,2025-01-28", "01-28", "01-28"),
        ("Date Opened,Date Closed", "2025-01-13,2025-01-28", "01-28", "01-28"),
        ("Start,Date Closed", "2025-01-13,2025-03-28", "01-13", None),
        ("Start,Date Completed", "2025-01-13,2025-01-15", "01-13", "01-15"),
        ("Start,End", "2025-01-13,9999-12-31", "01-13", None),
        ("Start,End", "2025-01-13,2049-12-31", "01-13", None),
        ("Date,Start,End", "2025-01-13,22:00,03:30", "01-13 22:00", "01-14 03:30"),
        ("Fecha,Hora inicio,Hora fin", "2025-01-13,08:00,15:00", "01-13 08:00", "01-13 15:00"),
        ("Datum,Erledigt", "2025-01-13,ja", "01-13", None),
    ],
)
def test_which_dates_count(read, header, row, started, finished):
    orders, _ = read(f"Asset,Description,{header}", f"RO-01,CIP,{row}")
    expected = [time and pd.Timestamp(f"2025-{time}") for time in (started, finished)]
    assert local([*orders["started"], *orders["finished"]]) == expected
    assert orders["done"].all()


LISTS = Path(__file__).with_name("order_lists.txt").read_text("utf-8").strip().split("\n\n")[1:]


@pytest.mark.slow
@pytest.mark.parametrize("text", LISTS, ids=lambda text: text[:40])
def test_lists_as_crews_and_systems_keep_them(read, text):
    orders, _ = read(text)
    (done,) = orders[orders["done"]].to_dict("records")
    assert done["asset"] == "RO-01"
    assert local([done["started"]])[0].date() == date(2025, 1, 28)
    assert "CIP" in f"{done['description']} {done['work_done']} {done['action']}"


def test_unknown_headings_are_guessed_from_their_cells_and_named(read):
    rows = (f"2025-01-1{n},RO-01,Some job {n},{s}" for n, s in enumerate(["Done", "Void", "Open"]))
    orders, result = read("Kiedy,Asset,Opis,Faza", *rows)
    assert orders["done"].tolist() == [True, False, False]
    assert orders["description"][0] == "Some job 0"
    assert all(name in result.findings[0].message for name in ("Kiedy", "Opis", "Faza"))


def test_a_column_of_dates_that_is_left_is_named(read):
    _, result = read("Asset,Start,Wrapped up", "RO-01,2025-01-13,2025-01-28")
    assert '"Wrapped up" holds dates that are not used' in result.findings[0].message


def test_hours_in_any_form_and_unreadable_ones_reported(read):
    cells = [
        "1.5",
        "1:30",
        "1h30",
        "90 min",
        "1.5 h",
        "1.5E+00",
        "2 days",
        "half a shift",
        "-2",
        "",
    ]
    orders, result = read("Asset,Date,Hours", *(f"RO-01,2025-01-13,{cell}" for cell in cells))
    assert orders["labour_hours"].fillna(0).tolist() == [1.5] * 6 + [0] * 4
    assert result.tables["rejected_rows"]["line"].tolist() == [8, 9, 10]


def test_a_log_without_numbers_follows_its_corrections_and_is_not_counted_twice(site, read):
    header, first = "No.,Date,Asset,Description", "1,2025-01-13,RO-01,CIP"
    read(header, first, "2,2025-02-03,RO-01,Gauge", "3,2025-03-01,RO-01,Wrong row")
    site.save("copy.csv", header, first)
    orders, _ = read(header, first, "2,2025-02-04,RO-02,Gauge")
    assert sorted(orders["description"]) == ["CIP", "Gauge"]
    orders, _ = read(header, "1,2025-04-13,RO-01,Next month's list")
    assert len(orders) == 3


def test_an_asset_may_name_its_stage(read):
    assets = ["RO-01 stage 2", "RO-1/2nd stage", "RO-01 pump 2"]
    orders, _ = read("Asset,Date", *(f"{asset},2025-01-13" for asset in assets))
    assert orders["stage"].fillna("").tolist() == ["2", "2", ""]
    assert orders["listed"].tolist() == [True, True, False]


@pytest.mark.slow
def test_doubtful_orders_wait_for_a_verdict_even_with_no_readings(site, rotwin):
    site.settings("work_orders", trains=True)
    site.save(
        "a.csv", "Asset,Date,Job", "RO-01,2025-01-13,CIP aborted", "RO-01,2025-03-13,Cleaning"
    )
    site.refresh()
    assert site.rows("FROM maintenance_events") == []
    assert "2 work orders" in site.findings("doubtful_orders")[0]
    assert "CIP aborted" in site.run("cleanings")

    for verdict, day in (("--dismiss", "2025-01-13"), ("--confirm", "2025-03-13")):
        assert rotwin("cleanings", site.folder, verdict, "RO-01", "--day", day).exit_code == 0
    site.refresh()

    assert site.rows("SELECT day::VARCHAR, action FROM maintenance_events") == [
        ("2025-03-13", "C1")
    ]
    assert site.rows("FROM doubtful_orders") == site.findings("doubtful_orders") == []


def test_an_order_is_the_same_however_a_spreadsheet_shows_its_number(read):
    for number in ("0005101", "5101.0", '"5,101"', "5 101"):
        orders, _ = read("Order,Asset,Date", f"{number},RO-01,2025-01-13")
        assert orders["work_order"].tolist() == ["5101"]


def test_check_shows_how_a_list_was_understood(site):
    site.settings("work_orders", trains=True)
    site.save("a.csv", "Fecha real;Equipo;Tarea;Operario", "28/01/2025;RO 1;Lavado;Ana")
    shown = site.run("check", status=2)  # as no source has the trains' tags
    assert "started Fecha real" in shown and "left out Operario" in shown
    assert "2025-01-28 00:00 RO-01 = Lavado (done, other)" in shown
