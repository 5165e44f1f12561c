"""Read a file into plain Python, to compare with what was planted in it."""

from datetime import UTC, datetime

from connectors.exports import Export, Options


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def read(folder, content, name="export.csv", **options):
    """({(tag, time): number or word, wrapped in Bad if bad}, the rows set aside)."""
    path = folder / name
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    export = Export(path, name, Options(**options))
    return plain(export.batches()), export.tally.set_aside


def plain(batches):
    found = {}
    for batch in batches:
        for row in batch.to_pylist():
            value = row["text"] if row["value"] is None else row["value"]
            found[row["tag"].upper(), row["time"]] = value if row["good"] else bad(value)
    return found


def bad(value):
    return ("bad", value)
