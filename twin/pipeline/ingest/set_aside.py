"""Tell the user of rows that could not be read."""

from collections.abc import Sequence

import pandas as pd

from connectors.exports import SetAside
from twin.findings.finding import Finding, Severity
from twin.pipeline.job import WHOLE_PLANT, Result


def standing_note(
    source: str, kind: str, severity: Severity, message: str, advice: str, value: int | None = None
) -> Finding:
    return Finding(WHOLE_PLANT, kind, severity, None, None, message, advice, value, topic=source)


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
