"""What stops a duty, what it should be warned of, and the most water within the limits."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from twin.errors import UserError
from twin.operation.asked import Asked
from twin.operation.model import Relief, TrainModel
from twin.operation.record import range_of
from twin.physics import sheets
from twin.physics.roots import CEILING_BAR
from twin.physics.train import Operation, Stop, Values
from twin.stats.arrays import Array

Say = Callable[[Values], str]
MARGIN = 1.02  # a duty this near to the record's end, or to today's, is no news
RECOVERIES = np.arange(5, 99.1, 0.5) / 100


class CannotRun(UserError):
    """The duty is impossible. The message names what stops it."""


class DesignGuides(NamedTuple):
    """The flows are an 8-inch vessel's."""

    max_element_recovery: float = 0.15
    min_vessel_concentrate_m3h: float = 3.0
    max_vessel_feed_m3h: float = 16.0
    max_vessel_dp_bar: float = 3.5


NO_GUIDES = DesignGuides(1, 0, np.inf, np.inf)


class MostWater(NamedTuple):
    permeate_m3h: Array
    limited_by: str


def stops(model: TrainModel, run: Operation) -> np.ndarray:
    """`Operation.stop`, but what the train has done is never impossible: loose membranes do make
    water against a brine's full osmotic pressure."""
    is_known = run.concentrate_osmotic_bar <= MARGIN * model.most_pinch * run.tail_bar
    as_today = (run.stop == Stop.OSMOTIC) & is_known
    at_limit = run.stages.feed_bar.max(axis=0) <= model.now.stages.feed_bar.max() * (1 + 1e-6)
    return np.where(as_today | ((run.stop == Stop.PRESSURE) & at_limit), Stop.NONE, run.stop)


def solved(model: TrainModel, asked: Asked) -> tuple[Asked, Operation]:
    """The train as asked, and what was asked with its recovery. Raises CannotRun."""
    if asked.permeate_m3h is not None and asked.feed_pressure_bar is not None:
        asked = _with_recovery(model, asked)
    run = model.run(asked)
    if stop := Stop(int(stops(model, run))):
        raise CannotRun(_refusal(model, asked, run, stop))
    return asked, run


def _with_recovery(model: TrainModel, asked: Asked) -> Asked:
    """A very low recovery needs more pressure too, for its drop: take the higher of the two."""
    by_flow, grid = replace(asked, feed_pressure_bar=None), RECOVERIES
    for _ in range(2):
        needed = model.run(replace(by_flow, recovery=grid)).feed_bar
        enough = np.flatnonzero(needed <= asked.feed_pressure_bar)
        if not len(enough):
            least = f" It needs at least {np.nanmin(needed):.1f} bar." if (needed > 0).any() else ""
            raise CannotRun(
                f"{model.name} cannot make {_flow(asked.permeate_m3h)} on "
                f"{asked.feed_pressure_bar:.1f} bar at any recovery.{least}"
            )
        found = grid[enough[-1]]
        grid = np.linspace(found, found + 0.005, 101)
    return replace(by_flow, recovery=float(found))


def _refusal(model: TrainModel, asked: Asked, run: Operation, stop: Stop) -> str:
    duty, asked_m3h = run.duty, asked.permeate_m3h or model.now.permeate_m3h
    given = _flow(asked_m3h) if duty.feed_bar is None else f"{duty.feed_bar:.1f} bar"
    opening = f"{model.name} cannot run at {given} and {_percent(duty.recovery)} recovery"
    causes = []
    if stop == Stop.PRESSURE:
        causes.append(
            f"it would take {run.stages.feed_bar.max():.1f} bar, and the most that it may have is "
            f"{duty.max_feed_bar:.1f} bar (max_feed_bar, or its elements' rating)"
        )
    if stop != Stop.DROP and run.concentrate_osmotic_bar > max(model.most_pinch, 1) * run.tail_bar:
        causes.append(
            f"the concentrate's osmotic pressure, {run.concentrate_osmotic_bar:.1f} bar, would be "
            f"above the {run.tail_bar:.1f} bar left across the last element, which would "
            "make next to no water"
        )
    elif stop == Stop.DROP:
        causes.append("the pressure drop would leave the last elements no pressure to make water")
    if not causes and duty.feed_bar is not None:
        causes.append("that pressure drives no water through the membranes")
    elif (
        not causes
        and asked_m3h < model.now.permeate_m3h
        and (model.now.stages.lift_bar > 0.1).any()
    ):
        causes.append("its booster alone would make more, or the brine's osmotic pressure stops it")
    elif not causes:
        causes.append(f"no feed pressure up to {CEILING_BAR:.0f} bar would do it")
    return f"{opening}: {'; and '.join(causes)}.{_nearest(model, asked, run)}"


def _nearest(model: TrainModel, asked: Asked, run: Operation) -> str:
    """The nearest duty that does run, by a change of one thing."""
    lower = RECOVERIES[run.duty.recovery > RECOVERIES]
    can = lower[stops(model, model.run(replace(asked, recovery=lower))) == Stop.NONE]
    found = [f"recoveries up to {_percent(can[-1])}"] if len(can) else []
    if found and run.stop == Stop.OSMOTIC and run.duty.recovery > model.running.duty.recovery:
        return f" It can run at {found[0]}."  # forcing more flow through would be poor advice
    flows = model.now.permeate_m3h * np.geomspace(0.1, 10, 200)
    other = model.run(replace(asked, permeate_m3h=flows, feed_pressure_bar=None))
    if (runs := stops(model, other) == Stop.NONE).any():
        if asked.feed_pressure_bar is None:
            span = _span(flows[runs], asked.permeate_m3h or model.now.permeate_m3h, _flow)
        else:
            span = _span(other.feed_bar[runs], asked.feed_pressure_bar, "{:.1f} bar".format)
        found.append(f"{span} at this recovery")
    return f" It can run at {', or at '.join(found)}." if found else ""


def _span(possible: Array, asked: Values, say: Say) -> str:
    return f"up to {say(possible[-1])}" if asked > possible[0] else f"{say(possible[0])} or more"


def beyond_the_record(model: TrainModel, run: Operation) -> Iterator[str]:
    """A sentence for each figure of the duty that the train has never run at."""
    record, duty = model.record, run.duty
    points, factor = record.points, duty.water.tds_per_conductivity
    figures: list[tuple[str, Values, Array, Say]] = [
        ("A permeate flow", run.permeate_m3h, record.permeate_m3h, _flow),
        ("A recovery", duty.recovery, record.recovery, _percent),
        ("A feed pressure", run.feed_bar, points.feed_bar[0], "{:.1f} bar".format),
        (
            "A conductivity at the first stage",
            run.stage_feed_tds_mg_l[0] / factor,
            points.feed_tds_mg_l[0] / factor,
            "{:,.0f} uS/cm".format,
        ),
    ]
    if model.has_temperature:
        degrees = "{:.1f} degC".format
        figures.append(("A temperature", duty.temperature_c, points.temperature_c[0], degrees))
    for words, value, by_day, say in figures:
        low, high = range_of(by_day)
        margin = 0.005 if say is _percent else (MARGIN - 1) * high
        if not low - margin <= value <= high + margin:
            yield (
                f"{words} of {say(value)} is outside {model.name}'s record, "
                f"{say(low)} to {say(high)}."
            )


def beyond_the_guides(model: TrainModel, run: Operation, guides: DesignGuides) -> Iterator[str]:
    """A sentence for each stage and guide that the duty is beyond."""
    if not model.is_sized:
        return
    for s, bank in enumerate(run.membranes.banks):
        stage, limits = f"Stage {s + 1} of {model.name}", _guides(bank.element_area_m2, guides)
        then, now = _loads(run, s), _loads(model.now, s)
        for (_, words, limit, sign, say), value, today in zip(limits, then, now, strict=True):
            if sign * value > sign * limit and say(value) != say(limit):
                too = (
                    f" Today it is {say(today)}."
                    if say(today) != say(value)
                    else " So it is today."
                )
                yield (
                    f"{stage if len(run.elements) > 1 else model.name}: {words} {say(value)}, "
                    f"{'above' if sign > 0 else 'below'} the design guide of {say(limit)}.{too}"
                )


def past_guides(now: Operation, run: Operation, guides: DesignGuides) -> dict[str, np.ndarray]:
    """By limit, the duties of `run` that are beyond it, and further than the train is `now`."""
    found: dict[str, np.ndarray] = {}
    for s, bank in enumerate(run.membranes.banks):
        loads = zip(
            _guides(bank.element_area_m2, guides), _loads(run, s), _loads(now, s), strict=True
        )
        for guide, value, today in loads:
            most = np.maximum(guide.sign * guide.limit, guide.sign * today + 1e-6)
            found[guide.name] = found.get(guide.name, False) | (guide.sign * value > most)
    return found


class _Guide(NamedTuple):
    name: str
    words: str
    limit: float
    sign: int  # 1 for a most, -1 for a least
    say: Say


def _guides(area_m2: float, guides: DesignGuides) -> list[_Guide]:
    """In the order of `_loads`."""
    size = sheets.size(area_m2)
    least, most = size * guides.min_vessel_concentrate_m3h, size * guides.max_vessel_feed_m3h
    return [
        _Guide(
            "an element's recovery", "an element recovers", guides.max_element_recovery, 1, _percent
        ),
        _Guide("the concentrate's flow", "a vessel's concentrate is", least, -1, _flow),
        _Guide("the feed's flow", "a vessel's feed is", most, 1, _flow),
        _Guide(
            "the pressure drop",
            "the pressure drop is",
            guides.max_vessel_dp_bar,
            1,
            "{:.1f} bar".format,
        ),
    ]


def _loads(run: Operation, s: int) -> tuple[Array, ...]:
    own = run.elements[s]
    concentrate = own.feed_m3h[-1] - own.permeate_m3h[-1]
    return own.recovery.max(axis=0), concentrate, own.feed_m3h[0], run.stages.dp_bar[s]


def most_water(
    model: TrainModel,
    asked: Asked,
    max_bar: float,
    guides: DesignGuides,
    relief: Relief | None = None,
) -> MostWater | None:
    """The flow with its 90 % interval, at the asked recovery, within `max_bar` at any stage and the
    guides to a vessel's feed and drop. A guide that the train has run beyond gives way to its
    record. None if that pressure does not reach the recovery."""
    boost = model.now.stages.feed_bar.max() - model.now.feed_bar
    asked = replace(asked, permeate_m3h=None, feed_pressure_bar=float(max_bar - boost))
    run = model.run(asked, relief)
    if stops(model, run) not in (Stop.NONE, Stop.PRESSURE):
        return None
    points, exponent = model.record.points, model.learnt.flow_exponent

    def room(each: Operation) -> dict[str, Array]:
        """The factor on the flow at which each limit is met."""
        found = {"pressure": np.ones_like(each.permeate_m3h)}
        for s, bank in enumerate(each.membranes.banks if model.is_sized else ()):
            guide = guides.max_vessel_feed_m3h * sheets.size(bank.element_area_m2) * bank.vessels
            feed = max(guide, range_of(points.feed_m3h[s])[1]) / each.stages.feed_m3h[s]
            drop = max(guides.max_vessel_dp_bar, range_of(points.dp_bar[s])[1])
            found[f"the feed flow of stage {s + 1}"] = feed
            found[f"the pressure drop of stage {s + 1}"] = (drop / each.stages.dp_bar[s]) ** (
                1 / exponent
            )
        return found

    def flow(each: Operation) -> Array:
        return each.permeate_m3h * np.min(list(room(each).values()), axis=0)

    low, high = np.nanpercentile(flow(model.members(asked, run, relief)), [5, 95])
    limits = room(run)
    return MostWater(np.array([flow(run), low, high]), min(limits, key=lambda n: float(limits[n])))


def _flow(m3h: Values) -> str:
    return f"{m3h:,.0f} m3/h" if m3h >= 100 else f"{m3h:.3g} m3/h"


def _percent(share: Values) -> str:
    return f"{100 * share:.3g} %"
