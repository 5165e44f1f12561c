"""Tell the user of rows that could not be read, and of doubts about those that were."""

from collections.abc import Sequence

import pandas as pd

from connectors.exports import SetAside
from twin.findings.finding import Finding, Severity
from twin.pipeline.job import WHOLE_PLANT, Result


def standing_note(
    source: str, kind: str, severity: Severity, message: str, advice: str, value: int | None = None
) -> Finding:
    return Finding(WHOLE_PLANT, kind, severity, None, None, message, advice, value, topic=source)


def doubtful_shape(source: str, notes: Sequence[str]) -> list[Finding]:
    """The doubts that did not stop a source's files from being read."""
    if not notes:
        return []
    more = len(notes) - 1
    message = notes[0] + f" There {'are' if more > 1 else 'is'} {more:,} more like it." * bool(more)
    advice = "Run `rotwin check` to see how each file was understood."
    return [standing_note(source, "doubtful_shape", "warning", message, advice, len(notes))]


def report(source: str, rows: Sequence[SetAside], count: int | None = None) -> Result:
    """The table `rejected_rows` and its finding. `count` includes rows that are not listed."""
    if not rows:
        return Result()
    rows, count = sorted(rows), count or len(rows)
    first = f"{rows[0].file}, line {rows[0].line}: {rows[0].cause.rstrip('.')}"
    many = f"{count:,} rows were set aside. The first is" if count > 1 else "1 row was set aside:"
    message = f'In source "{source}", {many} {first}.'
    advice = "Correct them at the source; the table rejected_rows lists them. The rest was loaded."
    finding = standing_note(source, "rejected_rows", "warning", message, advice, count)
    return Result({"rejected_rows": pd.DataFrame(rows).assign(source=source)}, [finding])
