"""Forecasts and calibration against the truth, on simulated plants that differ from Carlsbad.

Each plant has its own climate, six trains and four years of history, and its record ends in its
own season. The twin then forecasts the next year, knowing the dates and kinds of its maintenance.
None of these seeds was used while the models were made.
"""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from tests.membranes.plants import histories_until, records_of, without_start
from twin.demo import draw_climate, simulate_membranes
from twin.membranes.feed_water.severity import seen_whole
from twin.membranes.fit.plant import fit_plant
from twin.planning.futures.backtest import forecast, known_maintenance, scores
from twin.stats.estimate import Z90

SEEDS, MID_LIFE_SEEDS = range(50_000, 50_100), range(60_000, 60_040)
AHEAD_DAYS = 365


def trial(seed, trains=6, members=200, lost_years=0):
    """One plant's scores, as a table for each of forecasts, estimates and detections."""
    end = date(2025, 12, 31) - timedelta(days=seed * 97 % 365)
    truth = simulate_membranes(seed, trains, lost_years + 5, end, draw_climate(seed))
    truth = without_start(truth, 365 * lost_years)
    records = records_of(truth)
    known = len(truth.days) - AHEAD_DAYS
    histories = histories_until(records, known)
    fitted = fit_plant(histories).plant
    without_state = histories_until(records_of(truth, state=False), known)
    return {
        "forecasts": pd.DataFrame(_forecasts(truth, records, known, members, seed)),
        "estimates": pd.DataFrame(
            _estimates(truth, histories, fitted), columns=["estimate", "coverage", "error"]
        ),
        "detections": pd.DataFrame(
            [_blooms(truth, fitted.feed), *(_falls(truth, each) for each in without_state)]
        ),
    }


def summary(trials):
    forecasts, estimates, detections = (pd.concat(t[name] for t in trials) for name in trials[0])
    return (
        forecasts.groupby("method").mean(),
        estimates.astype({"coverage": float})
        .groupby("estimate")
        .agg(coverage=("coverage", "mean"), median_error=("error", "median")),
        detections.groupby("what").sum(),
    )


def _forecasts(truth, records, known, members, seed):
    work = {record.name: known_maintenance(record) for record in records}
    origin = records[0].day(known - 1)
    bands = forecast(records, origin, work, AHEAD_DAYS, members, seed, with_noise=False)
    for (train, method), band in bands.items():
        error, held, score = scores(band, truth.npd_bar[known:, truth.trains.index(train)])
        yield {
            "method": method,
            "coverage": held.mean(),
            "coverage_to_30": held[:30].mean(),
            "interval_score": score.mean(),
            "error_to_90": error[:90].mean(),
            "error_at_90": error[89],
            "error_to_365": error.mean(),
            "error_at_365": error[-1],
        }


def _estimates(truth, histories, fitted):
    """Errors are relative, but delta's is absolute."""
    deltas = truth.events.set_index(["train", "day"])["delta"].dropna()
    for column, history in enumerate(histories):
        name = history.record.name
        train = fitted.trains[name]
        planted = {**truth.parameters.loc[name], "beta": truth.climate.beta}
        for kind in ("kappa_low", "kappa_high"):
            planted[kind] = getattr(truth.climate, kind) * planted["exposure"]
        for parameter in sorted(planted.keys() & train.parameters.keys()):
            found, true = train.parameters[parameter], planted[parameter]
            yield parameter, found.low <= true <= found.high, abs(found.value / true - 1)
        wear = truth.wear[len(fitted.feed.kappa) - 1, column]
        yield "wear, worst socket", np.nan, np.abs(train.wear / wear - 1).max()
        for effect in history.effects:
            error = abs(effect.delta - deltas.get((name, pd.Timestamp(effect.event.day)), np.nan))
            if np.isfinite(error):
                yield "delta", error <= Z90 * effect.delta_sd, error


def _blooms(truth, feed):
    planted = [day.date() for day in pd.to_datetime(truth.blooms["started"])]
    due = [day for day in planted if (feed.last_day - day).days > 20]
    starts = [bloom.started for bloom in feed.blooms]
    whole = [bloom.started for bloom in seen_whole(feed.blooms, feed.first_day)]
    return {
        "what": "blooms, start within 10 days",
        "planted": len(due),
        "found": sum(_near(day, starts, 10) for day in due),
        "false": sum(not _near(day, planted, 30) for day in whole),
    }


def _falls(truth, history):
    own = truth.events[truth.events["train"] == history.record.name]
    large = own[~own["logged"] & (own["npd_after_bar"] <= 0.95 * own["npd_before_bar"])]
    due = [day for day in large["day"].dt.date if (history.record.last_day - day).days > 7]
    found = [each.event.day for each in history.effects if each.event.origin == "detected"]
    return {
        "what": "unlogged cleanings of 5 % or more, from NPD alone",
        "planted": len(due),
        "found": sum(_near(day, found, 3) for day in due),
        "false": sum(not _near(day, own["day"].dt.date, 3) for day in found),
    }


def _near(day, others, days):
    return any(abs((day - other).days) <= days for other in others)


def report(title, trials):
    forecasts, estimates, detections = summary(trials)
    by_plant = [t["forecasts"].query("method == 'seasonal'")["coverage"].mean() for t in trials]
    print(f"\n{len(trials)} simulated plants, {title}; errors and interval scores in bar\n")
    print(forecasts.round(3).to_string(na_rep=""))
    print(f"standard error of seasonal's coverage: {np.std(by_plant) / np.sqrt(len(trials)):.3f}")
    print("target: seasonal covers 0.80 to 0.95, scores below bootstrap, errs less than naive\n")
    print(estimates.round(3).to_string(na_rep=""))
    print("target: alpha's interval covers 0.80 or more\n")
    print(detections.to_string())


def main():
    report("new at the start", [trial(seed) for seed in SEEDS])
    mid_life = [trial(seed, trains=2, lost_years=2) for seed in MID_LIFE_SEEDS]
    report("of two trains, whose first two years and clean NPD are unknown", mid_life)


if __name__ == "__main__":
    main()
