"""Recognise an episode from one refresh to the next, even if its estimated start has moved."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import NamedTuple

import pandas as pd

from twin.findings.finding import Finding

SEVERITY_RANK = {"info": 0, "warning": 1, "critical": 2}
_SLACK_DAYS = 7


class Span(NamedTuple):
    """Where and when an episode was. For an open one, `last` is the last day of data."""

    asset: str
    kind: str
    topic: str
    first: date
    last: date
    is_open: bool = False

    @property
    def reach(self) -> date:
        """The last day on which it may prove to have begun. Its end, too, may be an estimate."""
        return self.last if self.is_open else self.last + timedelta(_SLACK_DAYS)


def severity_rank(severities: pd.Series) -> pd.Series:
    """Severities as numbers that compare; -1 where there is none."""
    ranks = [SEVERITY_RANK.get(each, -1) for each in severities]
    return pd.Series(ranks, severities.index, dtype=int)


def renamed(
    earlier: Mapping[str, Span], former: Mapping[str, Sequence[str]], in_use: Collection[str]
) -> dict[str, Span]:
    """The episodes that stand under a `former` name, under the present one."""
    present = {old.casefold(): name for name, olds in former.items() for old in olds}
    return {
        old_id: span._replace(asset=present[span.asset.casefold()])
        for old_id, span in earlier.items()
        if span.asset not in in_use and present.get(span.asset.casefold(), span.asset) != span.asset
    }


def former_ids(
    asset: str, kind: str, topic: str, former: Mapping[str, Sequence[str]]
) -> Iterator[str]:
    """The ids that a standing note would have had before one, or all, of its names changed."""
    patterns = {
        name: re.compile(rf"(?<![\w-]){re.escape(name)}(?![\w-])")
        for name in former
        if name == asset or name in topic
    }
    changes = [{name: old} for name in patterns for old in former[name]]
    together = zip(*(former[name] for name in patterns), strict=False)
    for change in changes + [dict(zip(patterns, olds, strict=True)) for olds in together]:
        for_topic = topic
        for name, old in change.items():
            for_topic = old.join(patterns[name].split(for_topic))
        for each in dict.fromkeys((for_topic, topic)):
            yield Finding(change.get(asset, asset), kind, "info", None, None, "", "", topic=each).id


def earlier_ids(now: Mapping[str, Span], earlier: Mapping[str, Span]) -> dict[str, str]:
    """Map ids that are new to those of earlier episodes that they have taken the place of.

    An earlier episode that is still there under its own id is never given away.
    """
    gone = defaultdict(list)
    for old_id, old in earlier.items():
        if old_id not in now:
            gone[old.asset, old.kind, old.topic].append((old_id, old))
    pairs = sorted(
        (abs((new.first - old.first).days), new_id, old_id)
        for new_id, new in now.items()
        if new_id not in earlier
        for old_id, old in gone[new.asset, new.kind, new.topic]
        if max(new.first, old.first) <= min(new.reach, old.reach)
    )
    matches: dict[str, str] = {}
    for _, new_id, old_id in pairs:
        if new_id not in matches and old_id not in matches.values():
            matches[new_id] = old_id
    return matches
