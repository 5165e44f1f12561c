import os
from itertools import count

import pytest

from twin.pipeline.ingest import ingest
from twin.pipeline.job import Job

TRAINS = """
[[trains]]
ids = ["01", "02"]
name = "RO-{id}"
aliases = ["Train {id}", "100004{id}", "SW-RO-T{id}"]
elements = 8
clean_npd_bar = 1.0
signals.npd = { tag = "NPD{id}", unit = "bar" }
"""


class Site:
    """A plant's folder with one source under test, and the things its engineer does there."""

    def __init__(self, folder, rotwin, query):
        self.folder, self._rotwin, self._query = folder, rotwin, query
        self._clock = count(1_750_000_000)
        folder.mkdir()

    def settings(self, kind="files", path="in/*.csv", extra="", zone="Europe/Rome", trains=False):
        (self.folder / "plant.toml").write_text(
            f'name = "Test"\ntimezone = "{zone}"\n\n[[sources]]\nname = "s"\nkind = "{kind}"\n'
            f'path = "{path}"\n{extra}\n{TRAINS if trains else ""}'
        )
        return self

    def save(self, name, *lines, encoding="utf-8"):
        """Each file is saved later than the one before."""
        path = self.folder / "in" / name
        path.parent.mkdir(exist_ok=True)
        path.write_text("".join(f"{line}\n" for line in lines), encoding)
        os.utime(path, (next(self._clock),) * 2)
        return path

    def run(self, command, status=0, *options):
        result = self._rotwin(command, self.folder, *options)
        output = " ".join((result.stdout + result.stderr).split())
        assert result.exit_code == status, output
        assert "unexpected" not in output
        return output

    def refresh(self, status=0):
        return self.run("refresh", status)

    def ingest(self):
        """The source's step alone, which is much quicker than a refresh."""
        return ingest(Job.open(self.folder), "s")

    def rows(self, sql):
        table = self._query(self.folder, sql).astype(object)
        return list(table.where(table.notna(), None).itertuples(index=False, name=None))

    def readings(self):
        time = "strftime(time AT TIME ZONE 'UTC', '%m-%d %H:%M')"
        return self.rows(f"SELECT tag, {time}, value FROM readings ORDER BY ALL")

    def findings(self, kind):
        return [
            text for (text,) in self.rows(f"SELECT message FROM findings WHERE kind = '{kind}'")
        ]


@pytest.fixture
def new_site(tmp_path, rotwin, query):
    return lambda name: Site(tmp_path / name, rotwin, query)


@pytest.fixture
def site(new_site):
    return new_site("plant").settings()
