"""Recognise an episode from one refresh to the next, even if its estimated start has moved."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, timedelta
from typing import NamedTuple

import pandas as pd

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
