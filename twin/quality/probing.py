"""A profile: the permeate conductivity of each vessel of a stage, on one day.

The vessels of a stage share their feed and pressure, so a reading is judged as a ratio to the
stage's median, which takes out the day's temperature and salinity.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from twin.findings.episodes import robust_sd
from twin.findings.finding import Finding, listed
from twin.quality.limits import figure

# Far is a quarter above, and beyond the scatter: at 3.5 standard deviations a sound stage of 130
# vessels has one flagged in about 3 % of its profiles.
LEAST_RISE, FAR_SDS = np.log(1.25), 3.5
LEAST_VESSELS = 3  # of two, neither can be called the odd one
MOST_NAMED = 8
SUSPECT, ALWAYS_HIGH, RISEN = "suspect", "always high", "risen"


def judge_profiles(readings: pd.DataFrame, renewed: Sequence[date] = ()) -> pd.DataFrame:
    """One stage's `day`, `vessel` and `permeate_us_cm`, with a `verdict` on each.

    A vessel is `suspect` if it is far above the median and not known to have been so before,
    `always high` if it was, and `risen` if it is far above only its own past. That past is its
    ratios since the elements were last `renewed`, without those that had already risen.
    A few vessels read again are held against the latest readings of the others.
    """
    judged = []
    past: dict[str, list[float]] = {}
    latest, before = pd.Series(dtype=float), date.min
    for day, rows in readings.groupby("day"):
        if any(before < each <= day.date() for each in renewed):
            past, latest = {}, latest[:0]
        before, values = day.date(), rows.set_index("vessel")["permeate_us_cm"]
        latest = values.combine_first(latest)
        peers = values if len(values) >= max(LEAST_VESSELS, len(latest) / 2) else latest
        median = peers.median() if len(peers) >= LEAST_VESSELS else np.nan
        level = np.log(values / median)
        usual = pd.Series({name: np.median(each) for name, each in past.items()}, dtype=float)
        usual = usual.reindex(values.index)
        high = level > _far(np.log(peers))
        risen = level - usual > _far(level - usual)
        verdict = np.select(
            [high & (risen | usual.isna()), high, risen], [SUSPECT, ALWAYS_HIGH, RISEN], "sound"
        )
        for name, each in level[~risen].dropna().items():
            past.setdefault(name, []).append(each)
        judged.append(
            rows.assign(
                median_us_cm=median,
                ratio=np.exp(level).to_numpy(),
                usual_ratio=np.exp(usual).to_numpy(),
                verdict=None if np.isnan(median) else verdict,
            )
        )
    return pd.concat(judged, ignore_index=True)


def _far(logs: pd.Series) -> float:
    """A handful of vessels says too little of the scatter to widen the margin by it."""
    return max(LEAST_RISE, FAR_SDS * robust_sd(logs) if logs.count() >= 8 else 0)


def standing(judged: pd.DataFrame) -> pd.DataFrame:
    """Each vessel's latest verdict, the worst vessel first."""
    last = judged.dropna(subset="verdict").sort_values("day")
    last = last.drop_duplicates(["train", "stage", "vessel"], keep="last")
    return last.sort_values("ratio", ascending=False)


def named(vessels: pd.DataFrame, staged: bool) -> str:
    """As "vessel 7 of stage 2 (412 µS/cm, 3.1 times the median)". The worst comes first."""
    parts = []
    for stage, rows in vessels.groupby("stage", sort=False):
        names, worst, several = list(rows["vessel"]), rows.iloc[0], len(rows) > 1
        if len(names) > MOST_NAMED:
            names[MOST_NAMED:] = [f"{len(names) - MOST_NAMED} more"]
        before = "" if np.isnan(worst["usual_ratio"]) else f"; {worst['usual_ratio']:.1f} before"
        parts.append(
            f"vessel{'s' * several} {listed(names)}{f' of stage {stage:.0f}' * staged} "
            f"({'up to ' * several}{figure(worst['permeate_us_cm'])} µS/cm, "
            f"{worst['ratio']:.1f} times the median{before})"
        )
    return listed(parts)


def leak_advice(judged: pd.DataFrame, since: date, staged: bool) -> str:
    """What the profiles taken since a leak began say of where it is. Empty if there are none."""
    rows = standing(judged[judged["day"] >= pd.Timestamp(since)])
    if rows.empty:
        return ""
    day = rows["day"].max().date()
    for verdicts in ([SUSPECT, RISEN], [ALWAYS_HIGH]):
        if len(found := rows[rows["verdict"].isin(verdicts)]):
            return (
                f"Probe {named(found, staged)} along the permeate tube, and renew the leaking "
                f"O-ring or interconnector. The vessels were read on {day}."
            )
    return (
        f"None of the {len(rows)} vessels read by {day} stands out. Check the train's conductivity "
        "meter against a sample, and read any vessel that was left out."
    )


def probing_findings(
    train: str, judged: pd.DataFrame, renewed: Sequence[date], staged: bool
) -> Iterator[Finding]:
    """For one stage: from a profile that flags a vessel until each is read sound, or renewed."""
    judged = judged.dropna(subset="verdict")
    openings = pd.to_datetime(list(renewed))
    since, last = judged["day"].min(), None
    for day in sorted({*judged["day"], *openings}):
        since = day if day in openings else since
        flagged = standing(judged[judged["day"].between(since, day)]).query("verdict != 'sound'")
        if len(flagged):
            last = _finding(train, flagged, last.started if last else day.date(), staged)
        elif last:
            yield replace(last, ended=day.date())
            last = None
    yield from filter(None, [last])


def _finding(train: str, flagged: pd.DataFrame, started: date | None, staged: bool) -> Finding:
    """Vessels that were always high, or have only risen, are worth a note, not a morning."""
    suspects = flagged[flagged["verdict"] == SUSPECT]
    found = suspects if len(suspects) else flagged
    return Finding(
        train,
        "vessel_conductivity",
        "warning" if len(suspects) else "info",
        started,
        None,
        f"The profile of {found['day'].max().date()} singles out {named(found, staged)}.",
        "Probe along the permeate tube for a leaking O-ring, interconnector or element. "
        "This closes when later readings are in line with the others.",
        float(found["ratio"].iloc[0]),
        topic=f"stage {found['stage'].iloc[0]:.0f}",
    )
