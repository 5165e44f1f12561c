import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from twin.errors import UserError
from twin.pipeline.edits import uploads
from twin.pipeline.edits.uploads import plain_file_name, save_upload


@settings(derandomize=True, deadline=None)
@given(st.text(max_size=400))
@example("../../plant.toml")
@example("..\\..\\plant.toml")
@example("/etc/passwd")
@example("C:plant.toml")
@example("..")
@example("é" * 300 + ".csv")
@example("a." + "b" * 300)
def test_an_upload_stays_in_its_folder_whatever_its_name(tmp_path_factory, name):
    root = tmp_path_factory.mktemp("up")
    saved = save_upload(root / "plant", "exports", name, b"1")
    (only,) = (path for path in root.rglob("*") if path.is_file())
    assert only == root / "plant" / saved
    assert only.parent == root / "plant" / "exports"
    assert not only.name.startswith(".")


@pytest.mark.parametrize(
    ("given_name", "kept"),
    [
        ("Línea 2 (março) 2025-03-01.xlsx", "Línea 2 (março) 2025-03-01.xlsx"),
        ("C:\\Users\\me\\log.csv.gz", "log.csv.gz"),
        ("NUL.csv", "_NUL.csv"),
        ("a*b[1]?.csv", "a_b_1__.csv"),
    ],
)
def test_a_name_keeps_what_is_safe(given_name, kept):
    assert plain_file_name(given_name) == kept


def test_nothing_is_overwritten_or_saved_twice(tmp_path):
    saved = [save_upload(tmp_path, "in", "log.csv.gz", each) for each in (b"1", b"2", b"1")]
    assert saved == ["in/log.csv.gz", "in/log 2.csv.gz", "in/log.csv.gz"]
    assert (tmp_path / saved[0]).read_bytes() == b"1"


def test_a_file_past_the_limit_or_empty_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(uploads, "MAX_UPLOAD_MB", 1)
    with pytest.raises(UserError, match=r"big\.csv is over 1 MB"):
        save_upload(tmp_path, "in", "big.csv", bytes(2**20 + 1))
    with pytest.raises(UserError, match=r"none\.csv is empty"):
        save_upload(tmp_path, "in", "none.csv", b"")
    assert not any(tmp_path.iterdir())
