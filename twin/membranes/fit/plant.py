"""Fit a plant's twin. A pure function of the trains' histories, so a backtest can repeat it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from twin.membranes.actions import CLEANINGS
from twin.membranes.feed_water.fitted import FittedFeed
from twin.membranes.feed_water.severity import BloomResponse, fit_feed, fit_responses
from twin.membranes.fit.calibration import Calibration, calibrate, gather_evidence, walk
from twin.membranes.fit.cleanings import CleaningFit, fit_cleanings
from twin.membranes.fit.fitted import Alternatives, FittedPlant, TrainFit
from twin.membranes.fouling import vessel
from twin.membranes.fouling.history import History
from twin.membranes.fouling.replay import Replay, ages_days, replay

RECENT_RECOVERY_DAYS = 90


@dataclass(frozen=True, eq=False)
class Fit:
    """The fitted plant, and by train the workings that the manual's tables show."""

    plant: FittedPlant
    replays: dict[str, Replay]
    cleanings: dict[str, dict[str, CleaningFit]]


def by_feed(histories: Sequence[History]) -> list[list[History]]:
    """The stages that take the same water: those of one number, in trains on one feed water."""
    groups: dict[tuple[int, str], list[History]] = {}
    for history in histories:
        record = history.record
        groups.setdefault((record.stage, record.feed_water or ""), []).append(history)
    return [groups[key] for key in sorted(groups)]


def fit_plant(
    histories: Sequence[History], recorded_blooms: Sequence[tuple[date, date]] = ()
) -> Fit:
    """The histories share a feed. They may start on different days, but must end on one."""
    if len({history.record.last_day for history in histories}) != 1:
        raise ValueError("a fit needs one or more histories that end on the same day")
    calibrations = calibrate([gather_evidence(history) for history in histories])
    replays = [
        replay(history, each.alpha.value, each.gamma.value)
        for history, each in zip(histories, calibrations, strict=True)
    ]
    days = max(len(each.kappa) for each in replays)
    by_train = np.array(
        [np.pad(r.kappa_feed, (days - len(r.kappa), 0), constant_values=np.nan) for r in replays]
    )
    feed = fit_feed(min(each.record.first_day for each in histories), by_train, recorded_blooms)
    responses = fit_responses(feed, list(map(_noise_in_kappa, histories, calibrations, replays)))
    by_kind = {kind: fit_cleanings(histories, kind) for kind in CLEANINGS}

    names = [history.record.name for history in histories]
    cleanings = [{kind: fits[n] for kind, fits in by_kind.items()} for n in range(len(names))]
    trains = {
        name: _train(histories[n], calibrations[n], responses[n], cleanings[n], feed)
        for n, name in enumerate(names)
    }
    return Fit(
        FittedPlant(trains, feed, histories[0].record.stage, histories[0].record.feed_water),
        dict(zip(names, replays, strict=True)),
        dict(zip(names, cleanings, strict=True)),
    )


def _noise_in_kappa(history: History, calibration: Calibration, replayed: Replay) -> float:
    wear, recovery = replayed.wear.mean(axis=0), float(history.recovery[-1])
    shares = vessel.socket_shares(recovery, len(wear))
    rate = vessel.growth(wear, calibration.alpha.value, calibration.gamma.value, recovery)
    return history.noise.share * float(wear @ shares) / float(rate @ shares)


def _train(
    history: History,
    calibration: Calibration,
    response: BloomResponse,
    cleanings: dict[str, CleaningFit],
    feed: FittedFeed,
) -> TrainFit:
    record, clean = history.record, history.clean_npd.value
    recovery = float(np.median(history.recovery[-RECENT_RECOVERY_DAYS:]))
    shares = vessel.socket_shares(recovery, record.elements)
    alpha = np.append(calibration.alpha.value, calibration.alphas)  # the best estimate comes first
    gamma = np.append(calibration.gamma.value, calibration.gammas)
    taken = walk(history, alpha, gamma, clean)
    gain = vessel.growth(taken.wear, alpha, gamma, recovery) @ shares
    severity = gain[0] / gain
    if taken.total_kappa.min() > 0.5:
        severity = taken.total_kappa / taken.total_kappa[0]

    wear, error = taken.wear, history.level(history.last_read).sd
    work = [(day, effect) for day, effect in history.replayed if day > history.last_read]
    wearing = ~history.idle()
    regime = feed.regime[-len(wearing) :]
    unseen_bar = 0.0
    for day in range(history.last_read + 1, len(wearing)):
        # Since the last reading: the usual effect of any work, and the plant's feed water.
        was = clean * float(wear[0] @ shares)
        for effect in (effect for when, effect in work if when == day):
            wear = effect.on_wear(wear)
        if wearing[day]:
            running = recovery * (record.hours_running[day] != 0)
            rate = vessel.growth(wear, alpha, gamma, running)
            wear = np.minimum(wear + (regime[day] * severity)[:, None] * rate, vessel.MOST_WEAR)
        unseen_bar += abs(clean * float(wear[0] @ shares) - was)

    level = clean * float(wear[0] @ shares)
    renewed = any(effect.event.replaces for effect in history.effects)
    return TrainFit(
        name=record.name,
        recovery=recovery,
        wear=wear[0],
        ages_days=ages_days(history)[-1],
        ages_are_lower_bounds=not (record.commissioned or renewed),
        parameters={
            "alpha": calibration.alpha,
            "gamma": calibration.gamma,
            **response.parameters,
            "clean_npd_bar": history.clean_npd,
            **{f"delta_{kind}": each.mean for kind, each in cleanings.items()},
        },
        deltas={kind: each.spread for kind, each in cleanings.items()},
        alternatives=Alternatives(alpha[1:], gamma[1:], severity[1:], wear[1:]),
        level_sd_bar=float(np.hypot(error, 0.4 * unseen_bar)),
        noise_bar=history.noise.share * level,
        noise_memory=history.noise.memory,
        wander=response.wander,
        recent_surplus=response.recent_surplus,
    )
