"""Several plants together. Figures are held against pandas on each plant's own tables."""

import io
import json
from datetime import datetime

import pandas as pd
import pytest

from app import access
from tests.app import browser as web
from tests.app.conftest import MARKUP
from tests.app.test_every_plant import assert_sound
from tests.app.test_screens import alter, table
from tests.support import copy_plant
from twin.pipeline.portfolio import named, read_portfolio
from twin.store import summary

pytestmark = pytest.mark.slow


@pytest.fixture
def plants(refreshed, odd_plant, tmp_path):
    damaged, mistyped = (copy_plant(odd_plant, tmp_path / name) for name in ("damaged", "mistyped"))
    (damaged / "warehouse.duckdb").write_text("not a database")
    (mistyped / "plant.toml").write_text("name = ")
    return [damaged, tmp_path / "absent", refreshed("demo"), mistyped, refreshed("reuse")]


def test_the_figures_are_each_plants_own(refreshed, query, monkeypatch):
    monkeypatch.setattr(summary, "connect", None)  # a refresh has left all that is needed
    folders = named([refreshed("demo"), refreshed("reuse")])
    for row in read_portfolio(folders).plants.itertuples():
        daily, events, wear = (
            query(folders[row.plant], f"FROM {name}")
            for name in ("train_daily", "maintenance_events", "element_wear")
        )
        first = row.last_day - pd.Timedelta(days=364)
        year = daily[daily.day >= first]
        both = year[(year.energy_kwh > 0) & (year.permeate_m3 > 0)]
        assert row.kwh_per_m3 == pytest.approx(both.energy_kwh.sum() / both.permeate_m3.sum())
        cleanings = events[(events.day >= first) & events.action.str.match(r"C\d|correction")]
        a_year = len(cleanings.groupby(["train", "day"])) * 365 / year.hours_running.count()
        assert row.cleanings_per_train_year == pytest.approx(a_year) and a_year > 0
        now = wear[wear.day == wear.groupby(["train", "stage"]).day.transform("max")]
        assert row.element_age_years == pytest.approx(now.age_days.mean() / 365.25)


def test_work_is_ranked_across_plants_and_old_data_comes_last(odd_plant, tmp_path):
    today, folders = datetime.now().date(), {}
    for name, age, days in (("old", 99, (1, 2)), ("north", 0, (5, 40)), ("south", 1, (20, 90))):
        folders[name] = copy_plant(odd_plant, tmp_path / name)
        alter(
            folders[name],
            f"""DELETE FROM findings; UPDATE plant_info SET last_day = DATE '{today}' - {age};
            UPDATE next_work SET status = 'ahead', days_p50 = NULL,
                work_day = DATE '{today}' + {list(days)}[rank]""",
        )
    both = read_portfolio(folders)
    assert both.plants.status.tolist() == ["stale", "ok", "ok"]
    assert both.work.plant.tolist() == ["north", "south", "north", "south", "old", "old"]


def test_a_broken_plant_hides_none_from_the_commands(plants, rotwin, query):
    status = rotwin("status", *plants)
    assert status.exit_code == 1 and "demo (simulated)" in status.stdout
    for told in ("damaged is broken. warehouse", "absent is broken", "mistyped is broken"):
        assert told in status.stderr
    assert "reuse is stale. The data is" in status.stderr
    assert not {"True", "False", "nan", "None"} & set(status.stdout.split())
    work = pd.read_csv(io.StringIO(rotwin("next", *plants, "--format", "csv").stdout))
    for folder in plants[2:]:
        own = query(folder, "FROM next_work")
        assert sorted(work.reason[work.plant == folder.name]) == sorted(own.reason)
    assert work["rank"].tolist() == list(range(1, len(work) + 1))
    assert rotwin("next", plants[2], plants[4]).exit_code == 0
    assert rotwin("status", plants[2], plants[4], "--max-age-hours", 24).exit_code == 1


def test_the_page_shows_every_plant_and_links_to_each(plants, draw, monkeypatch):
    monkeypatch.setenv(access.FOLDERS, json.dumps(named(plants), default=str))
    screen = draw(plants[0], "plants", units="US")
    assert_sound("plants", screen)
    assert MARKUP in screen.text and "<img src=x" not in screen.html
    compared = table(screen, "The plants compared")
    assert compared.status.tolist() == ["broken", "broken", "stale", "broken", "stale"]
    assert compared.kwh_per_kgal.count() == 2
    assert all(f'href="today?plant={folder.name}&' in screen.html for folder in plants)
    assert "train?plant=reuse&" in draw(plants[0], "today", plant="reuse").html


def test_from_all_plants_to_one_and_back_on_a_desk_and_a_phone(plants, browser):
    def is_on(title):
        page.get_by_role("heading", name=title, exact=True, level=1).wait_for()
        web.settle(page)

    def fits(selector):
        return page.locator(selector).evaluate("each => each.scrollWidth <= each.clientWidth")

    with web.serving(plants[0], *map(str, plants[1:])) as (url, _), web.new_page(browser) as page:
        web.visit(page, url)
        page.locator(".st-key-plants a[href*='plant=demo&']").click()
        is_on("Today")
        name = page.inner_text(".rt-plant")
        web.open_screen(page, "Train")
        web.open_tab(page, "Cleanings")
        page.reload()  # the address has kept the plant
        is_on("Train")
        assert page.inner_text(".rt-plant") == name
        for title in ("Today", "Plants"):
            page.go_back()
            is_on(title)
        assert fits(".st-key-work .rt-scroll")

        page.set_viewport_size({"width": 390, "height": 844})
        web.visit(page, url, "query", plant="demo")
        page.get_by_test_id("stExpandSidebarButton").click()
        page.get_by_test_id("stSidebarNavLink").get_by_text("Today").click()
        is_on("Today")
        page.locator("[data-testid=stSidebar][data-collapsed=true]").wait_for(state="attached")
        assert fits(".rt-scroll:has(.rt-fleet)")
        tops = page.locator(".rt-finding").evaluate_all("all => all.map(each => each.offsetTop)")
        assert len(tops) > 2 and tops == sorted(set(tops))


def test_folders_of_one_name_are_told_apart(tmp_path):
    folders = [tmp_path / name for name in ("a/plant", "b/plant", "b/../b/plant", "c")]
    assert list(named(folders)) == ["a/plant", "b/plant", "c"]
