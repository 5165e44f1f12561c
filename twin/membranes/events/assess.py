"""From a train's record to its condition. A pure function, so a backtest can repeat it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from twin.membranes.actions import CORRECTION, REPLACEMENT
from twin.membranes.events import detection
from twin.membranes.events.condition import Condition, Trend
from twin.membranes.events.detection import Series, Sign
from twin.membranes.events.orders import merge_orders, witnessed
from twin.membranes.events.record import Event, TrainRecord, Verdict
from twin.membranes.events.recoveries import SAME_JOB_DAYS, DailySeries
from twin.membranes.events.runs import stage_trends
from twin.membranes.events.season import with_season
from twin.membranes.events.tags import changed_tags, spliced
from twin.membranes.measures import MEASURES, PERMEABILITY, SALT
from twin.stats.arrays import Array
from twin.stats.checkpoints import Checkpoints
from twin.stats.levels import find_held, noise_by_day

CLEANINGS_ON_RECORD, BEYOND_CLEANING = 3, 0.1  # by judgement: how many to beat, by what share

Trends = Mapping[tuple[int, str], Trend]


def assess(record: TrainRecord, checkpoints: Checkpoints | None = None) -> Condition:
    """What was done to a train, logged or not, and each measure's trend in that light.

    The past is settled: later days change no event, run or level that is 60 days old. `checkpoints`
    from an earlier call save time, and never change the result.
    """
    checkpoints = checkpoints or Checkpoints()
    record, scales, tags = _with_one_tag(record)
    series = _series(record, checkpoints)
    events, unwitnessed, signs = _events(record, series, checkpoints)
    trends = _trends(record, series, events, signs)
    if renewals := _unlogged_replacements(record, trends):
        events = [replace(e, action=REPLACEMENT.name) if e in renewals else e for e in events]
        trends = _trends(record, series, events, signs)
    trends = with_season({key: replace(t, scale=scales[key]) for key, t in trends.items()})
    belied = [s for s in signs if s.objection and not any(s.is_near(e, record) for e in events)]
    return Condition(record, tuple(events), trends, tuple(unwitnessed), tuple(belied), tags)


def find_events(record: TrainRecord, checkpoints: Checkpoints | None = None) -> list[Event]:
    """The events alone, in order of time."""
    checkpoints, record = checkpoints or Checkpoints(), _with_one_tag(record)[0]
    return _events(record, _series(record, checkpoints), checkpoints)[0]


def idle_verdicts(record: TrainRecord, checkpoints: Checkpoints | None = None) -> list[Verdict]:
    """Verdicts that change nothing: on a day before the record, or dismissing what is not there."""
    unjudged = find_events(replace(record, verdicts=()), checkpoints) if record.verdicts else []
    in_doubt = [e for e in unjudged if e.origin != "logged"]
    in_doubt += [order for order in record.orders if order.doubtful]

    def applies(verdict: Verdict) -> bool:
        if verdict.confirmed:
            return verdict.day >= record.first_day
        return any(event.is_near(verdict.day, verdict.day, SAME_JOB_DAYS) for event in in_doubt)

    return [verdict for verdict in record.verdicts if not applies(verdict)]


def in_order(event: Event) -> tuple[object, ...]:
    return event.day, event.acts_as_cleaning, event.action, event.ended, event.stage or 0


def _with_one_tag(
    record: TrainRecord,
) -> tuple[TrainRecord, dict[tuple[int, str], Array], dict[tuple[int, int], float]]:
    """With each `Trend.scale`, and `Condition.changed_tags`."""
    stages, scales, tags = [], dict[tuple[int, str], Array](), dict[tuple[int, int], float]()
    for number, stage in enumerate(record.stages, 1):
        changes = changed_tags(record, stage)
        stage, factors = spliced(stage, list(changes))
        stages.append(stage)
        scales |= {(number, name): each for name, each in factors.items()}
        tags |= {(number, day): factor for day, factor in changes.items()}
    return replace(record, stages=tuple(stages)), scales, tags


def _series(record: TrainRecord, checkpoints: Checkpoints) -> Series:
    series = {}
    for number, stage in enumerate(record.stages, 1):
        for name, measure in MEASURES.items():
            if name in stage.values and (stage.values[name] > 0).any():
                values = np.where(stage.values[name] > 0, stage.values[name], np.nan)
                noise = noise_by_day(values, checkpoints)
                if (held := find_held(values, noise)).any():
                    values[held] = np.nan
                series[number, name] = DailySeries(measure, values, noise, record.hours_running)
    return series


def _events(
    record: TrainRecord, series: Series, checkpoints: Checkpoints
) -> tuple[list[Event], list[Event], list[Sign]]:
    logged = merge_orders(order for order in record.orders if not order.doubtful)
    by_state = detection.from_state(record, logged)
    known = [*logged, *by_state]
    signs = detection.find_signs(record, series, known, checkpoints)
    renewed = detection.from_salt(record, signs, known)
    detected = [*by_state, *renewed, *detection.from_signs(record, series, signs, known + renewed)]
    detected = detection.apply_verdicts(detected, logged, record.verdicts)
    doubtful = [order for order in record.orders if order.doubtful]
    detected, unwitnessed = witnessed(doubtful, detected, logged, record.verdicts)
    return sorted([*logged, *detected], key=in_order), unwitnessed, signs


def _trends(
    record: TrainRecord, series: Series, events: Sequence[Event], signs: Sequence[Sign]
) -> Trends:
    trends: dict[tuple[int, str], Trend] = {}
    for number in range(1, len(record.stages) + 1):
        own = stage_trends(
            record,
            number,
            {name: each for (stage, name), each in series.items() if stage == number},
            [event for event in events if event.is_on(number)],
            [sign for sign in signs if sign.stage == number],
        )
        trends |= {(number, name): trend for name, trend in own.items()}
    return trends


def _unlogged_replacements(record: TrainRecord, trends: Trends) -> set[Event]:
    """Recoveries that no cleaning could give: the permeability that the last few cleanings all
    fell well short of, with the salt passage of new elements. A season could mimic that."""
    found = set()
    for (stage, name), flow in trends.items():
        salt = trends.get((stage, SALT.name))
        if name != PERMEABILITY.name or salt is None or not record.has_temperature:
            continue
        worked = [number for number, run in enumerate(flow.runs) if run.event and run.worked]
        for count, number in enumerate(worked[CLEANINGS_ON_RECORD:], CLEANINGS_ON_RECORD):
            event, earlier = flow.runs[number].event, worked[count - CLEANINGS_ON_RECORD : count]
            gains = [
                trend.measure.change(trend.runs[each].cleaned, trend.runs[number].cleaned)
                for trend in (flow, salt)
                for each in earlier
            ]
            as_new = PERMEABILITY.change(flow.runs[number].cleaned, flow.runs[number].baseline)
            is_whole = event and (event.stage or len(record.stages) == 1)
            unexplained = is_whole and event and event.action == CORRECTION.name
            unexplained = unexplained and not flow.uncorrected[flow.runs[number].first]
            if event and unexplained and np.min(gains) > BEYOND_CLEANING > 3 * as_new:
                found.add(event)
    return found
