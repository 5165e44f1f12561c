"""Uploads are tried before they count. The truth is what each file was written to hold."""

import pandas as pd
import pytest
from pydantic import TypeAdapter

from tests.pipeline.setup.exports import ORDERS, as_bytes, small_export
from twin.errors import UserError
from twin.pipeline.edits.differences import differences
from twin.pipeline.edits.toml_files import put_back
from twin.pipeline.edits.versions import earlier_versions, edits_made
from twin.pipeline.forget import files_read, forget
from twin.pipeline.job import Job
from twin.pipeline.refresh import refresh
from twin.pipeline.setup import corrections, files
from twin.pipeline.setup.order_names import order_names
from twin.pipeline.setup.trial import try_uploads
from twin.plant import load_plant
from twin.plant.settings import Source

FIRST = small_export(days=20)


def later(days=3, start="2024-01-21", **how):
    frame = small_export(days=days)
    frame.index += pd.Timestamp(start) - frame.index[0]
    return frame.to_csv(**how).encode()


def started(folder):
    exports, orders = [("a.csv", as_bytes(FIRST))], [("o.csv", ORDERS)]
    files.start_from_uploads(folder, "North", "America/Chicago", exports, orders)
    return folder


@pytest.fixture(scope="module")
def unchanged(tmp_path_factory):
    return started(tmp_path_factory.mktemp("trial"))


@pytest.fixture
def plant(tmp_path):
    return started(tmp_path)


def tried(folder, content, source="historian", **how):
    job = Job.open(folder)
    return try_uploads(job, job.plant.source(source), [("new.csv", content)], **how)


def test_a_plain_export_says_what_it_adds_and_nothing_is_written(unchanged):
    before = sorted(unchanged.rglob("*"))
    (file,) = tried(unchanged, later()).files
    assert file.adds == "132 readings of 11 tags (9 of the plant's 9), 21 Jan 2024 to 23 Jan 2024"
    assert not (file.doubts or file.refusal) and sorted(unchanged.rglob("*")) == before


NEXT_YEAR = f"{pd.Timestamp.now().year + 1}-06-20".encode()


@pytest.mark.parametrize(
    ("content", "source", "said"),
    [
        (b"Time,Soup\n2024-02-01,4\n", "historian", "none of the plant's tags"),
        (ORDERS, "historian", 'looks like work orders, which go to the source "cmms"'),
        (later(), "cmms", 'looks like readings, which go to the source "historian"'),
        (ORDERS.replace(b"Skid", b"Gate"), "cmms", "names none of the plant's trains"),
        (b"Time,RO1 DP\n,bar\n2024-02-01,1.4\n", "historian", "RO1 DP in bar, not in psi"),
        (b"Time,RO1 DP\n" + NEXT_YEAR + b",20\n", "historian", "would lie in the future"),
        (b"Time,RO1 DP\n", "historian", "no readings"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_doubtful_file_is_asked_about_or_refused(unchanged, content, source, said):
    (file,) = tried(unchanged, content, source).files
    assert said in " ".join([*file.doubts, file.refusal])


@pytest.mark.parametrize(
    ("kind", "content", "adds"),
    [
        ("lab", "Date,Point,Calcium (mg/L),pH\n2024-02-13,Feed,80,7.1\n", "2 lab results"),
        ("inspections", "train,date,socket,weight_kg\nRO-1,2024-02-13,1,16\n", "1 weighing"),
        ("probing", "Date,Train,Vessel,Conductivity\n2024-02-13,RO-1,1,300\n", "1 probe reading"),
    ],
)
def test_every_kind_of_source_is_tried(unchanged, kind, content, adds):
    source = TypeAdapter(Source).validate_python({"name": "more", "kind": kind, "path": "more"})
    (file,) = try_uploads(Job.open(unchanged), source, [("new.csv", content.encode())]).files
    assert (file.adds, file.doubts, file.refusal) == (f"{adds}, 13 Feb 2024", [], "")


def test_an_open_order_of_dates_is_asked_and_the_answer_kept(plant):
    content = later(10, "2024-12-01", date_format="%m/%d/%Y %H:%M")
    assert (
        "12 Jan 2024 to 12 Oct"
        in tried(plant, content, answers={"date_order": "dmy"}).files[0].adds
    )
    trial = tried(plant, content)
    assert [*trial.choices[0].gives] == ["mdy", "dmy"] and not trial.files[0].doubts
    files.add_tried(plant, [trial])
    assert load_plant(plant).sources[0].date_order == "mdy"
    day_first = later(10, "2024-11-01", date_format="%d/%m/%Y %H:%M")
    assert "would run from 1 Nov 2024 to 10 Nov" in tried(plant, day_first).files[0].doubts[0]
    assert (
        "would change uploads/"
        in tried(plant, day_first, settings={"date_order": "dmy"}).files[0].doubts[0]
    )


def test_a_withdrawn_file_brings_no_train_and_is_asked_about_when_it_comes_again(plant):
    content = as_bytes(small_export([3], days=20))
    assert not tried(plant, content, new_trains=True).files[0].doubts
    files.add_tried(plant, [tried(plant, content)])
    refresh(plant, only=["ingest"])
    assert not tried(plant, content).files[0].is_new
    forget(plant, "uploads/historian/new.csv")
    assert files.add_new_trains(plant) == []
    again = tried(plant, content, new_trains=True)
    assert "withdrawn before" in again.files[0].doubts[0]
    files.add_tried(plant, [again])
    assert not files_read(plant).forgotten.any() and files.add_new_trains(plant) == ["RO-3"]


def test_names_that_are_no_trains_are_offered_until_they_are_aliases(plant):
    corrections.set_values(plant, {("trains", "RO-2", "aliases"): None})
    assert order_names(plant) == (["Skid 2"], ["RO-2"], [])
    corrections.set_values(plant, {("trains", "RO-2", "aliases"): ["Skid 2"]})
    assert order_names(plant) == ([], [], [])


def test_each_edit_keeps_the_version_before_and_undo_spares_a_later_edit(plant):
    path = plant / "plant.toml"
    first = path.read_bytes()
    with edits_made() as edits:
        corrections.remove_train(plant, "RO-2")
    corrections.set_values(plant, {("limits", "warning_npd_bar"): 2.0})
    second, oldest = (each.path for each in earlier_versions(plant))
    assert oldest.read_bytes() == first and differences(oldest, second) == "RO-2 removed"
    assert differences(second, path) == "warning npd bar added"
    with pytest.raises(UserError, match="changed again"):
        put_back(plant, *edits[0])
    put_back(plant, first)
    assert path.read_bytes() == first and len(earlier_versions(plant)) == 3
