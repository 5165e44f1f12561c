"""Findings as text, for alerts. Text from tags and work orders is flattened to one plain line."""

from html import escape
from typing import Any

import pandas as pd

from twin.findings.identity import severity_rank

_MAX_LISTED, _MAX_TRAINS = 50, 5
_FIELDS = ["id", "asset", "kind", "severity", "started", "ended", "message", "advice"]


def subject(plant: str, findings: pd.DataFrame) -> str:
    count = f"{len(findings)} new finding{'s' * (len(findings) != 1)}"
    critical = (findings["severity"] == "critical").sum()
    return _line(f"{plant}: {count}" + (f", {critical} critical" if critical else ""))


def body(plant: str, findings: pd.DataFrame, work: pd.DataFrame | None = None) -> str:
    """`work` is the table `next_work`, which then comes first."""
    worst = findings.sort_values("severity", key=lambda s: -severity_rank(s), kind="stable")
    parts = [subject(plant, findings), *_next_work(work), *paragraphs(worst.head(_MAX_LISTED))]
    if len(findings) > _MAX_LISTED:
        parts.append(f"And {len(findings) - _MAX_LISTED} more: run `rotwin findings`.")
    return "\n\n".join(parts) + "\n"


def payload(plant: str, findings: pd.DataFrame, work: pd.DataFrame | None = None) -> dict[str, Any]:
    """JSON for a webhook. Chat services show `text`; fenced and escaped, it can hold no markup."""
    text = escape(body(plant, findings, work), quote=False).replace("`", "'")
    return {"plant": plant, "text": f"```\n{text}```", "findings": _records(findings)}


def paragraphs(findings: pd.DataFrame) -> list[str]:
    """Each finding in a few lines, with its acknowledgement if it has one."""
    texts = []
    for record, at, note in zip(
        _records(findings), findings["acknowledged_at"], findings["note"], strict=True
    ):
        lines = [_paragraph(record)]
        if pd.notna(at):
            lines.append(f"Acknowledged {at:%Y-%m-%d %H:%M} UTC")
        if pd.notna(note):
            lines.append(f"Note: {_line(note)}")
        texts.append("\n  ".join(lines))
    return texts


def _next_work(work: pd.DataFrame | None) -> list[str]:
    """The first train in line, and the others that are near a limit or cannot be judged."""
    if work is None or work.empty:
        return []
    work = work.reindex(columns=work.columns.union(["work", "worth"]))
    pressing = work[(work["rank"] == 1) | work["status"].isin(["due", "ahead", "unknown"])]
    lines = ["NEXT WORK"]
    for row in pressing.sort_values("rank").head(_MAX_TRAINS).itertuples():
        lines.append(_line(f"{row.rank}. {row.train}: {row.action.rstrip('.')}. {row.reason}"))
        lines += [f"   {_line(text)}" for text in (row.work, row.worth) if pd.notna(text)]
    if len(pressing) > _MAX_TRAINS:
        lines.append(f"And {len(pressing) - _MAX_TRAINS} more: run `rotwin next`.")
    return ["\n  ".join(lines)]


def _records(findings: pd.DataFrame) -> list[dict[str, Any]]:
    rows = findings[[*_FIELDS, "value", "threshold"]].replace([float("inf"), -float("inf")], None)
    for name in ("started", "ended"):
        rows[name] = pd.to_datetime(rows[name]).dt.strftime("%Y-%m-%d")
    return rows.astype(object).where(rows.notna(), None).to_dict("records")


def _paragraph(finding: dict[str, Any]) -> str:
    when = f", since {finding['started']}" if finding["started"] else ""
    if finding["ended"]:
        when = f", {finding['started']} to {finding['ended']}"
    title = f"{finding['severity'].upper()}: {finding['asset']}, {finding['kind']}{when}"
    return (
        f"{_line(title)} (id {finding['id']})\n"
        f"  {_line(finding['message'])}\n"
        f"  What to do: {_line(finding['advice'])}"
    )


def _line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
