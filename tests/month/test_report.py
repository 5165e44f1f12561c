"""The monthly report and the budget, against plain pandas on the raw exports."""

import re
from email import message_from_bytes, policy
from html import unescape
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from aiosmtpd.controller import Controller

from tests.pipeline.planted import readings, write_plant
from tests.support import free_port

GPM_M3H, PSI_BAR = 0.2271247, 0.06894757


def report(rotwin, folder, month, out, *flags):
    result = rotwin("report", folder, "--month", month, "--out", out, *flags)
    assert result.exit_code == 0, result.stderr
    page, workbook = map(Path, result.stdout.splitlines())
    return page.read_text("utf-8"), pd.read_excel(workbook, None, engine="calamine")


def rows_under(html, title):
    """The cells of the first table under a heading, by each row's first."""
    table = html.partition(f"<h3>{title}</h3>")[2].partition("</table>")[0]
    rows = [re.findall(r"<td[^>]*>(.*?)</td>", row) for row in table.split("<tr>")]
    return {unescape(cells[0]): cells[1:] for cells in rows if cells}


def figures_of(rows, month, zone):
    """`rows` has, for each train and reading: time, hours, running, and what it ran at."""
    first = pd.Timestamp(month)
    hours = ((first + pd.DateOffset(months=1)).tz_localize(zone) - first.tz_localize(zone)) / (
        pd.Timedelta(hours=1)
    )
    trains = rows.train.nunique()
    rows = rows[rows.time.dt.strftime("%Y-%m") == month]
    on = rows[rows.running]
    made, salty = on.permeate * on.hours, on[on.us_cm > 0]
    return {
        "Water made (m³)": made.sum(),
        "Recovery (%)": 100 * made.sum() / (on.feed * on.hours).sum(),
        "Energy (kWh)": (on.kw * on.hours).sum(),
        "Energy for the water (kWh/m³)": (on.kw * on.hours).sum() / made.sum(),
        "Permeate conductivity (µS/cm)": np.average(salty.us_cm, weights=made[salty.index]),
        "Worst hour of any train (µS/cm)": on.us_cm.max(),
        "Lowest log removal of salt": np.log10(salty.feed_us_cm / salty.us_cm).min(),
        "Availability: time in service (%)": 100 * on.hours.sum() / rows.hours.sum(),
        "Days with no data": first.days_in_month - rows.time.dt.date.nunique(),
        "Train-hours with no data": trains * hours - rows.hours.sum(),
    }


def assert_as_printed(cell, value, name):
    """To the digits that are shown, and a thousandth: the report adds up daily means."""
    half = 0.51 * 10 ** -len(cell.partition(".")[2])
    assert float(cell.replace(",", "")) == pytest.approx(value, abs=half, rel=1e-3), name


def assert_every_figure(html, months, expected):
    shown = rows_under(html, "The month in figures")
    for column, month in enumerate(months):
        figures = expected(month)
        assert shown.keys() == figures.keys()
        for name, value in figures.items():
            assert_as_printed(shown[name][column], value, f"{name} in {month}")


def reuse_readings(folder):
    def read(name):
        rows = pd.read_csv(folder / "historian" / name, parse_dates=["DateTime"])
        rows = rows.drop_duplicates("DateTime", keep="last").set_index("DateTime")
        rows = rows.apply(pd.to_numeric, errors="coerce").dropna(how="all")
        return rows.rename(
            columns=lambda heading: heading.partition(" (")[0].removeprefix("stage ")
        )

    a, b = read("primary.csv"), read("third_stage.csv")
    made = a["1 permeate flowrate"] + a["2 permeate flowrate"]
    salt = sum(a[f"{n} permeate flowrate"] * a[f"{n} permeate conductivity"] for n in (1, 2))
    feed = a["1 permeate flowrate"] + a["1 concentrate flowrate"]
    lift = (a["2 feed pressure"] - a["1 concentrate pressure"]).clip(lower=0)
    primary = {
        "running": a["1 feed pressure"] > 60,
        "permeate": made,
        "feed": feed,
        "kw": feed * a["1 feed pressure"] + a["1 concentrate flowrate"] * lift,
        "us_cm": salt / made,
        "feed_us_cm": a["1 feed conductivity"],
    }
    made, left = b["3 permeate flowrate"], b["3 concentrate flowrate"]
    salt = made * b["3 permeate conductivity"] + left * b["3 concentrate conductivity"]
    third = {
        "running": b["3 feed pressure"] > 60,
        "permeate": made,
        "feed": made + left,
        "kw": (made + left) * b["3 feed pressure"],
        "us_cm": b["3 permeate conductivity"],
        "feed_us_cm": (salt / (made + left)).where(b["3 concentrate conductivity"] > 100),  # or dry
    }
    trains = {"Primary": pd.DataFrame(primary), "Third stage": pd.DataFrame(third)}
    rows = pd.concat(trains, names=["train", "time"]).reset_index()
    days = [
        (rows.time + pd.Timedelta(days=n)).dt.tz_localize("America/Los_Angeles") for n in (0, 1)
    ]
    return rows.assign(
        hours=(days[1] - days[0]) / pd.Timedelta(hours=1),
        permeate=rows.permeate * GPM_M3H,
        feed=rows.feed * GPM_M3H,
        kw=rows.kw * GPM_M3H * PSI_BAR / 36 / 0.8,
    )


def test_the_reuse_plants_march_over_a_change_of_clocks(refreshed, rotwin, query, tmp_path):
    """The plant keeps no log, so its cleanings can only be held against those detected."""
    folder = refreshed("reuse")
    rows, events = reuse_readings(folder), query(folder, "FROM maintenance_events")

    def expected(month):
        jobs = events[events.day.dt.strftime("%Y-%m") == month].drop_duplicates(["train", "day"])
        work = {"Cleanings": len(jobs), "Times vessels were opened": 0}
        return figures_of(rows, month, "America/Los_Angeles") | work

    html, _ = report(rotwin, folder, "2021-03", tmp_path)
    assert_every_figure(html, ["2021-03", "2021-02", "2020-03"], expected)
    html, sheets = report(rotwin, folder, "2020-03", tmp_path)
    assert "1 of the month&#39;s 31 days has no data (31 March)" in html
    assert sheets["train_daily"].set_index("day").permeate_m3["2020-03-31"].isna().all()


def brackish_readings(folder):
    paths = sorted((folder / "historian").glob("202[45].csv"))
    raw = pd.concat([pd.read_csv(path, parse_dates=["Timestamp"]) for path in paths])
    trains = {}
    for n in range(1, 5):
        own = raw.filter(regex=f"^RO{n}_").rename(columns=lambda tag: tag[4:])
        salt = own.S1_COND * (own.QP - own.S2_QP) + own.S2_COND * own.S2_QP
        columns = {"time": raw.Timestamp, "hours": 1, "state": own.STS, "running": own.STS == 5}
        columns |= {"permeate": own.QP, "feed": own.QP + own.QC, "kw": own.KW}
        columns |= {"us_cm": salt / own.QP, "feed_us_cm": raw.FEED_COND}
        trains[f"RO-{n}"] = pd.DataFrame(columns)
    return pd.concat(trains, names=["train", "row"]).reset_index()


def test_the_brackish_demos_november_over_a_change_of_clocks(refreshed, rotwin, query, tmp_path):
    from twin.demo.operation import FAILED, TIMEZONE
    from twin.plant import load_plant

    folder = refreshed("demo-brackish")
    rows, limits = brackish_readings(folder), load_plant(folder).limits
    orders = pd.read_csv(folder / "work_orders.csv").query("status != 'cancelled'")
    unlogged = query(folder, "FROM maintenance_events WHERE origin = 'detected'")

    def expected(month):
        own = rows[rows.time.dt.strftime("%Y-%m") == month]
        on, done = own[own.running], orders[orders.started.str.startswith(month)]
        past = on.us_cm > limits.permeate_conductivity_us_cm
        past |= np.log10(on.feed_us_cm / on.us_cm) < limits.min_log_removal
        seen = unlogged[unlogged.day.dt.strftime("%Y-%m") == month]
        return figures_of(rows, month, TIMEZONE) | {
            "Days past a quality limit": on.time[past].dt.date.nunique(),
            "Train-hours lost to failures": (own.state == FAILED).sum(),
            "Cleanings": done.recipe.count() + len(seen.drop_duplicates(["train", "day"])),
            "Times vessels were opened": done.description.str.startswith("Replace all").sum(),
        }

    html, sheets = report(rotwin, folder, "2025-11", tmp_path)
    assert_every_figure(html, ["2025-11", "2025-10", "2024-11"], expected)
    assert sheets["summary"]["2025-11"][0] == pytest.approx(expected("2025-11")["Water made (m³)"])
    for train, cells in rows_under(html, "Train by train").items():
        figures = figures_of(rows[rows.train == train], "2025-11", TIMEZONE)
        del figures["Energy (kWh)"]
        for cell, (name, value) in zip(cells[:6], figures.items(), strict=False):
            assert_as_printed(cell, value, f"{name} of {train}")
    assert not re.search(r"plant\.toml|\bC[12]\b|\bnan\b", re.sub(r'src="[^"]*"', "", html))


def test_next_months_work_is_the_plan_in_force(refreshed, rotwin, query, tmp_path):
    folder = refreshed("demo-brackish")
    html, sheets = report(rotwin, folder, "last", tmp_path)
    plan = query(folder, "FROM work_list WHERE day < '2026-02-01' ORDER BY day, train, stage")
    columns = ["train", "day", "cost"]
    assert len(plan) and sheets["next_month"][columns].equals(
        plan[columns].astype(sheets["next_month"][columns].dtypes)
    )
    assert f"for {plan.cost.round().sum():,.0f} USD in all" in html


@pytest.mark.parametrize("name", ["demo", "demo-brackish", "reuse"])
def test_the_budget_agrees_with_the_days_and_the_plan(name, refreshed, query):
    from app.report.workbook import budget_workbook
    from app.units import Units
    from app.view import View

    folder = refreshed(name)
    view = View.open(folder, Units())
    rows = query(folder, "FROM budget")
    years, plan = (query(folder, f"FROM {table}") for table in ("budget_years", "plan_years"))
    last = query(folder, "FROM train_daily WHERE day >= (SELECT min(starts) FROM budget)")
    energy = rows[rows["item"] == "energy"].groupby("year")[["quantity", "cost"]].sum()
    assert last.day.nunique() == 365
    assert energy.quantity[0] == pytest.approx(last.energy_kwh.sum())
    assert energy.cost[0] == pytest.approx(last.energy_kwh.sum() * view.plant.costs.energy_per_kwh)
    assert list(rows.groupby("year").cost.sum()) == pytest.approx(list(years.cost))

    coming, plan = years[years.year > 0], plan.groupby("year").sum(numeric_only=True)
    work = rows[rows["item"].isin(["cleanings", "elements", "labour"])].groupby("year").cost.sum()
    assert len(plan) == 5 and list(work[1:]) == pytest.approx(list(plan.cost))
    assert work[1] == pytest.approx(query(folder, "FROM work_list").cost.sum(), rel=1e-3)
    assert list(coming.fouling_cost) == pytest.approx(list(plan.energy_cost))
    assert ((coming.cost_low < coming.cost) & (coming.cost < coming.cost_high)).all()
    assert energy.cost[1] == pytest.approx(energy.cost[0], rel=0.2)

    costs = pd.read_excel(BytesIO(budget_workbook(view)), "costs", engine="calamine", index_col=0)
    assert list(costs[:"Total"][:-1].sum()) == list(costs.loc["Total"])
    assert list(costs.loc["Total"]) == pytest.approx(list(years.cost), abs=5)


def test_the_report_is_mailed_once_to_each_when_the_month_has_ended(tmp_path, rotwin):
    class Mailbox(list):
        full = True

        async def handle_RCPT(self, server, session, envelope, address, options):
            if self.full and address.startswith("b"):
                return "452 mailbox full"
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, server, session, envelope):
            self.append(
                (envelope.rcpt_tos, message_from_bytes(envelope.content, policy=policy.default))
            )
            return "250 OK"

    def refresh():
        result = rotwin("refresh", folder)
        assert result.exit_code == 0, result.stderr
        return result.stderr

    box, port = Mailbox(), free_port()
    folder = write_plant(tmp_path, readings(days=4, start="2024-01-28"))
    with (folder / "plant.toml").open("a") as settings:
        settings.write(
            '[alerts]\nmin_severity = "critical"\n[alerts.email]\nhost = "127.0.0.1"\n'
            f'port = {port}\nsecurity = "none"\nfrom = "x@example.com"\nto = "x@example.com"\n'
            'report_to = ["a@example.com", "b@example.com"]\n'
        )
    assert "monthly report was not sent" in refresh()
    server = Controller(box, "127.0.0.1", port)
    server.start()
    try:
        assert "put off b@example.com" in refresh()
        box.full = False
        assert "Warning" not in refresh() + refresh()
    finally:
        server.stop()
    assert [to for to, _ in box] == [["a@example.com"], ["b@example.com"]]
    message = box[0][1]
    assert message["Subject"] == "Planted (simulated): monthly report, January 2024"
    assert "27 of the month's 31 days have no data" in message.get_body().get_content()
    names = [each.get_filename() for each in message.iter_attachments()]
    assert names == ["month-2024-01.html", "month-2024-01.xlsx"]

    wrong = [rotwin("report", folder, "--month", each) for each in ("2024-13", "2023-05")]
    assert [each.exit_code for each in wrong] == [2, 1]
    assert "from 2024-01 to 2024-01" in wrong[1].stderr
