"""The report's HTML, read by Chromium, and its workbook, read by calamine."""

import re
from pathlib import Path
from zipfile import ZipFile

import pandas as pd
import pytest

from tests.app.browser import new_page
from tests.app.conftest import FORMULA, MARKUP, ODD_TRAIN
from tests.app.test_every_plant import METRIC

PSI_A_BAR = 14.503774


def report(rotwin, folder, out, *flags):
    result = rotwin("report", folder, "--out", out, *flags)
    assert result.exit_code == 0, result.stderr
    page, workbook = map(Path, result.stdout.splitlines())
    return page, workbook


def opened(browser, path):
    page, requests = new_page(browser), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    return page


def test_the_demo_in_us_units(rotwin, refreshed, query, browser, tmp_path):
    demo = refreshed("demo")
    html, workbook = report(rotwin, demo, tmp_path, "--units", "us")
    page = opened(browser, html)
    text = page.inner_text("body")
    assert "SIMULATED DATA" in text and not METRIC.search(text)
    work = query(demo, "FROM next_work")
    assert "npd" in set(work.measure)
    for row in work.itertuples():
        line = page.locator(".rt-fleet tr", has_text=row.train).inner_text()
        assert row.measure != "npd" or f"{row.value * PSI_A_BAR:.1f} psi" in line
        for measure in ("NPD", "Permeability", "Salt passage"):
            assert page.get_by_alt_text(f"{measure} of {row.train}").count() == 1
    assert not re.search(r"\.toml|\[\[|rotwin | \d{4}-\d\d-\d\d", text)
    assert "C2 is bisulphite soak" in text and workbook.name in text
    policies = page.locator("table", has_text="Element life, lost water")
    for line in policies.locator("tbody tr").all():
        *parts, total = (int(x.replace(",", "")) for x in line.locator("td").all_inner_texts()[2:6])
        assert sum(parts) == total
    assert "Policies, over the 5 years from 1 Jan 2026" in text
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1000})  # A4 less the margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 688

    sheets = pd.read_excel(workbook, None, engine="calamine")
    daily = query(demo, "FROM train_daily")
    assert len(sheets["train_daily"]) == len(daily)
    assert sheets["train_daily"].npd_psi.sum() == pytest.approx(daily.npd_bar.sum() * PSI_A_BAR)
    assert list(sheets["policy_summary"].cost) == list(query(demo, "FROM policy_summary").cost)
    assert sheets["about"].value.str.contains("SIMULATED").any()


@pytest.mark.lowest
def test_users_text_stays_text(rotwin, odd_plant, browser, tmp_path):
    html, workbook = report(rotwin, odd_plant, tmp_path)
    page = opened(browser, html)
    assert page.inner_text(".rt-plant") == MARKUP
    assert page.locator(".rt-fleet th", has_text=ODD_TRAIN).count() == 1
    assert page.locator("td", has_text=f"{FORMULA} {MARKUP}").count() == 1
    assert page.locator("script, img[src=x]").count() == 0

    orders = pd.read_excel(workbook, "work_orders", engine="calamine")
    assert (orders.work_order[0], orders.description[0]) == (FORMULA, MARKUP)
    with ZipFile(workbook) as parts:
        sheets = [parts.read(name) for name in parts.namelist() if "worksheets/sheet" in name]
    assert sheets and not any(b"<f>" in sheet or b"<hyperlink" in sheet for sheet in sheets)


@pytest.mark.parametrize(
    ("name", "says"),
    [
        ("ramd-ro", "What to fix first"),
        ("district-demand", "Demand forecast"),
        ("carlsbad-first-week", "NPD of 11"),
    ],
)
def test_a_plant_with_some_data_reports_on_that(rotwin, refreshed, tmp_path, name, says):
    text = report(rotwin, refreshed(name), tmp_path)[0].read_text("utf-8")
    assert says in text and "Simulated data" not in text


def test_a_plant_not_yet_refreshed_leaves_no_files(tmp_path):
    from app.report import write_report
    from twin.errors import UserError

    (tmp_path / "plant.toml").write_text('name = "New"')
    with pytest.raises(UserError, match="rotwin refresh"):
        write_report(tmp_path)
    assert [path.name for path in tmp_path.rglob("*")] == ["plant.toml"]
