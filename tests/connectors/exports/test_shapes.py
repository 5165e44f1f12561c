"""A planted table reads back the same however it is laid out, worded and saved."""

import pytest

from connectors.exports import Export, Options
from tests.connectors.exports.logs import SERIES, TIMES, UNITS, Log


def assert_reads_back(folder, log):
    path = folder / "log"
    path.write_bytes(log.content())
    export = Export(path, "log", Options())
    found = {}
    for batch in export.batches():
        for row in batch.to_pylist():
            if row["value"] is not None:
                found.setdefault(row["tag"], {})[row["time"]] = row["value"]
    assert (export.tally.set_aside, export.tally.notes) == ([], []), log
    assert len(found) == len(log.truth), f"{list(found)}\n{log}"
    for words, series in log.truth.items():
        named = [tag for tag in found if all(word in tag for word in words)]
        assert series in [found[tag] for tag in named], f"{words} of {list(found)}\n{log}"


@pytest.mark.parametrize("times", TIMES)
def test_each_way_of_giving_the_time(tmp_path, times):
    for seed in range(8):
        assert_reads_back(tmp_path, Log(seed, times, "wide", "none"))


@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize("series", SERIES)
def test_each_way_of_naming_series_and_units(tmp_path, series, units):
    for seed in range(4):
        assert_reads_back(tmp_path, Log(seed, "stamp", series, units))


@pytest.mark.parametrize("first_seed", range(100, 300, 25))
def test_all_of_them_combined(tmp_path, first_seed):
    for seed in range(first_seed, first_seed + 25):
        assert_reads_back(tmp_path, Log(seed))
