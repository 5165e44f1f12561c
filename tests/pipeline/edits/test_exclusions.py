from datetime import date

import pytest

from twin.errors import SettingsError
from twin.pipeline.edits.exclusions import exclude, include_again
from twin.plant import load_plant

MAY = date(2025, 5, 1), date(2025, 5, 9)
JUNE = date(2025, 6, 1), date(2025, 6, 2)
HEAD = """# Kept as it is
name = "P"
timezone = "UTC"
sources = [{ name = "h", kind = "files", path = "*.csv" }]
"""
NPD = 'npd = { tag = "N{id}", unit = "bar" }'
BLOCK = f"""[[trains]]
name = "RO-{{id}}"  # two of a kind
ids = [1, 2]
elements = 7
{{more}}
[trains.signals]
{NPD}
"""
INLINE = f'trains = [{{ name = "RO-{{id}}", ids = [1, 2], elements = 7, signals.{NPD} }}]\n'
OF_BOTH = {
    "one table": BLOCK.replace("{more}", "exclude = { from = 2025-06-01, to = 2025-06-02 }"),
    "a list": BLOCK.replace("{more}", "exclude = [{ from = 2025-06-01, to = 2025-06-02 }]"),
    "blocks": BLOCK.replace("{more}", "[[trains.exclude]]\nfrom = 2025-06-01\nto = 2025-06-02"),
}


def excluded(folder):
    return [[(e.first, e.last) for e in train.exclude] for train in load_plant(folder).trains]


@pytest.mark.parametrize("trains", [BLOCK.replace("{more}", ""), INLINE])
def test_one_train_of_a_block_is_excluded_and_undoing_restores_the_settings(tmp_path, trains):
    path = tmp_path / "plant.toml"
    path.write_text(HEAD + trains)
    before = load_plant(tmp_path)
    for _ in range(2):
        exclude(tmp_path, ["ro-2"], *MAY, note='a "bad"\nweek')
    assert excluded(tmp_path) == [[], [MAY]]
    period = load_plant(tmp_path).trains[1].exclude[0]
    assert period.note == 'a "bad"\nweek'
    include_again(tmp_path, "RO-2", period)
    assert load_plant(tmp_path) == before
    assert path.read_text().split() == (HEAD + trains).split() or trains == INLINE


@pytest.mark.parametrize("written", OF_BOTH)
def test_a_period_that_a_person_wrote_stays_for_the_other_train(tmp_path, written):
    (tmp_path / "plant.toml").write_text(HEAD + OF_BOTH[written])
    exclude(tmp_path, ["RO-1"], *MAY)
    assert excluded(tmp_path) == [[JUNE, MAY], [JUNE]]
    include_again(tmp_path, "RO-1", load_plant(tmp_path).trains[0].exclude[0])
    assert excluded(tmp_path) == [[MAY], [JUNE]]
    assert "# two of a kind" in (tmp_path / "plant.toml").read_text()


def test_mistakes_are_named(tmp_path):
    stray = "exclude = [{ from = 2025-06-01, ids = [3] }]"
    (tmp_path / "plant.toml").write_text(HEAD + BLOCK.replace("{more}", stray))
    with pytest.raises(SettingsError, match='the id "3", which is not in ids'):
        load_plant(tmp_path)
    with pytest.raises(SettingsError, match="Swap them"):
        exclude(tmp_path, ["RO-1"], *MAY[::-1])
