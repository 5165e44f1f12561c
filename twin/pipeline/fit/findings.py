"""What a person should know about the twin: what it found, assumed or cannot do."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from twin.findings.finding import Finding, listed
from twin.membranes.actions import CLEANINGS
from twin.membranes.events.record import Verdict
from twin.membranes.feed_water.samplers import YEAR
from twin.membranes.fit.fitted import FittedPlant, TrainFit
from twin.membranes.fouling.history import History
from twin.pipeline.fit.decisions import DECISIONS_FILE, describe_work, misfit
from twin.pipeline.job import WHOLE_PLANT
from twin.planning.futures.backtest import HORIZONS, NAIVE
from twin.plant import Plant, Train
from twin.plant.base import suggestion
from twin.plant.decisions import Decision, LoggedWork
from twin.plant.retired import is_retired
from twin.stats.pooling import counted

LEAST_ORIGINS, LEAST_COVERAGE, LEAST_R_SQUARED = 4, 0.7, 0.5
WORDS = {
    "alpha": "the fall in fouling along the vessel (alpha)",
    "gamma": "the pull of worn elements (gamma)",
    "beta": "the decay after a bloom (beta)",
    "kappa_low": "the usual fouling rate (kappa_low)",
    "kappa_high": "the fouling rate in a bloom (kappa_high)",
    **{f"delta_{kind}": f"the effect of a {kind}" for kind in CLEANINGS},
}
NAIVE_WORDS = {"persistence": "holding the last reading", "trend": "extending the recent trend"}


def of_fits(
    fitted: Sequence[FittedPlant], histories: Sequence[History], fits: pd.DataFrame
) -> list[Finding]:
    """`fits` is the table twin_fit. Of a train's stages, the first with a twin speaks for all."""
    leads = {history.record.name: history for history in reversed(histories)}
    twins = {name: each for group in reversed(fitted) for name, each in group.trains.items()}
    found = [*filter(None, map(_defaults, twins.values()))]
    found += filter(None, map(_assumptions, leads.values()))
    found += filter(None, map(_poor_fit, fits.drop_duplicates("train").itertuples()))
    feed = max((group.feed for group in fitted), key=lambda each: np.isfinite(each.smooth).sum())
    days = len(feed.kappa)
    if (seen := np.isfinite(feed.smooth).sum()) < 1.9 * YEAR:
        lacks = "has not seen every season" if seen < 0.9 * YEAR else "has seen few seasons twice"
        message = (
            f"In a record of {counted(days, 'day')} the twin {lacks}. That is too short to "
            "prove a year's forecast."
        )
        advice = "Add older exports if there are any, and plan by the band, not by its middle."
        found.append(
            Finding(WHOLE_PLANT, "short_record", "info", None, None, message, advice, days)
        )
    return found


def of_decisions(plant: Plant, entries: Sequence[Decision | LoggedWork]) -> list[Finding]:
    """For the entries that are left out, unless their train or stage is known to be gone."""
    names, found = [train.name for train in plant.trains], {}
    for entry in entries:
        if is_retired(plant, entry.train, getattr(entry, "stage", None)):
            continue
        train = plant.asset_named(entry.train)
        if not isinstance(train, Train):
            what = f'names "{entry.train}", which is no train'
            advice = f"{suggestion(entry.train, names)} If it was renamed, make this an alias."
            found[entry.train] = _not_applied(WHOLE_PLANT, entry.train, what, advice)
        elif isinstance(entry, LoggedWork) and (why := misfit(entry, train)):
            topic, what = f"work {entry.day}", f"has a {describe_work(entry)}, which is left out"
            advice = f"{why} Take the entry back, and log it anew."
            found[f"{train.name} {topic}"] = _not_applied(train.name, topic, what, advice)
    return [found[key] for key in sorted(found)]


def of_verdicts(train: str, idle: Sequence[Verdict]) -> list[Finding]:
    advice = "Correct the day, or delete the entry. `rotwin cleanings` lists what was detected."
    found = []
    for verdict in idle:
        what = f"dismisses a cleaning on {verdict.day}, but none was detected then"
        if verdict.confirmed:
            what = f"confirms a cleaning on {verdict.day}, before the first reading"
        found.append(_not_applied(train, str(verdict.day), what, advice))
    return found


def of_backtest(table: pd.DataFrame) -> list[Finding]:
    table, found = table[table["origins"] >= LEAST_ORIGINS], []
    if missing := [days for days in HORIZONS if days not in set(table["horizon_days"])]:
        message = (
            f"The record is too short to test forecasts of {listed(missing)} days: fewer than "
            f"{LEAST_ORIGINS} past forecasts of that length can be checked."
        )
        advice = "Treat such forecasts as unproven, and run `rotwin backtest` again later."
        found.append(
            Finding(WHOLE_PLANT, "backtest_too_short", "info", None, None, message, advice)
        )
    for train, rows in table.groupby("train"):
        found += filter(None, [_no_better(str(train), rows), _narrow_band(str(train), rows)])
    return found


def _no_better(train: str, rows: pd.DataFrame) -> Finding | None:
    errors = rows.pivot(index="horizon_days", columns="method", values="mae_bar")
    naive = errors[list(NAIVE)]
    beaten = errors.index[errors["seasonal"] >= naive.min(axis=1)].tolist()
    if not beaten:
        return None
    twin, best = errors.loc[beaten[0], "seasonal"], naive.loc[beaten[0]].min()
    message = (
        f"In the backtest, forecasts of {listed(beaten)} days did no better than a naive one. "
        f"Over {beaten[0]} days the twin was off by {twin:.4f} bar on average, and "
        f"{NAIVE_WORDS[naive.loc[beaten[0]].idxmin()]} by {best:.4f} bar."
    )
    advice = "Plan by the band, not by its middle. Check that all maintenance is logged."
    return Finding(train, "forecast_no_better", "info", None, None, message, advice, twin, best)


def _narrow_band(train: str, rows: pd.DataFrame) -> Finding | None:
    worst = rows[rows["method"] == "seasonal"].nsmallest(1, "coverage").iloc[0]
    if (held := worst["coverage"]) >= LEAST_COVERAGE:
        return None
    message = (
        f"In the backtest, the 90 % band of {worst['origins']} forecasts of "
        f"{worst['horizon_days']} days held only {100 * held:.0f} % of the readings."
    )
    advice = "Leave more margin than the band shows. Check that all maintenance is logged."
    return Finding(train, "forecast_band_narrow", "info", None, None, message, advice, held, 0.9)


def _not_applied(asset: str, topic: str, what: str, advice: str) -> Finding:
    message = f"{DECISIONS_FILE} {what}."
    return Finding(
        asset, "decision_not_applied", "warning", None, None, message, advice, topic=topic
    )


def _poor_fit(fit: Any) -> Finding | None:
    if not (fit.r_squared < LEAST_R_SQUARED and fit.rmse_bar > 3 * fit.noise_bar):
        return None
    message = (
        "A steady rate of fouling, the blooms and the maintenance on record do not explain this "
        f"train's NPD: run on those alone, the twin is off by {fit.rmse_bar:.2f} bar."
    )
    advice = (
        "Look for unlogged work, a drifting sensor or a change in pretreatment, and see by "
        "`rotwin backtest` how far its forecasts can be trusted."
    )
    return Finding(fit.train, "twin_poor_fit", "info", None, None, message, advice, fit.r_squared)


def _defaults(train: TrainFit) -> Finding | None:
    names = [name for name in WORDS if train.parameters[name].is_default]
    if not set(names) - {"gamma"}:  # no plant's data says much about gamma
        return None
    message = (
        "Too little is on record to fit these, so they are defaults from the Carlsbad plant: "
        f"{listed(map(WORDS.get, names))}."
    )
    advice = (
        "Add older exports, work orders and element weighings if there are any. "
        "The twin fits each figure as soon as it can."
    )
    return Finding(train.name, "twin_defaults", "info", None, None, message, advice)


def _assumptions(history: History) -> Finding | None:
    record, clean = history.record, history.clean_npd
    assumed, keys = [], []
    if clean.is_assumed:
        assumed.append(f"new elements would show {clean.value:.2f} bar, the lowest sustained NPD")
        keys.append("clean_npd_bar")
    if not history.starts_new:
        assumed.append("wear on the first day fell from lead to tail in the usual way")
    if not (record.commissioned or any(effect.event.replaces for effect in history.effects)):
        assumed.append("the elements are no older than the record")
        keys.append("commissioned")
    if not record.design_recovery and not np.isfinite(record.recovery).any():
        assumed.append(f"recovery is {100 * history.recovery[0]:.0f} %")
        keys.append("recovery")
    if not assumed:
        return None
    advice = "Add exports from commissioning on, if there are any."
    if keys:
        advice = f"If known, set {listed(f'`{key}`' for key in keys)} in plant.toml."
    message = f"The twin assumes that {'; that '.join(assumed)}."
    return Finding(record.name, "twin_assumptions", "info", None, None, message, advice)
