"""Plans at another recovery, through the forward model."""

from dataclasses import replace

import numpy as np

from twin.membranes.measures import NPD, PERMEABILITY
from twin.membranes.state.today import FoulingState
from twin.operation.asked import Asked
from twin.operation.limits import beyond_the_record, solved
from twin.physics.train import Operation, power_kw
from twin.pipeline.operation.models import NoModel
from twin.pipeline.operation.what_if import Operations
from twin.pipeline.planning.planner import Planner

NUDGE = 1.1
MOST_TOLD = 4  # trains


def at_recovery(
    planner: Planner, operations: Operations, recovery: float
) -> tuple[Planner, list[str]]:
    """A planner that prices fouling at this recovery and today's permeate flow, and what to say of
    that duty. Raises CannotRun if a train could not run so."""
    stages, notes, unchecked = dict(planner.evidence.stages), [], []
    for name in planner.trains:
        try:
            model = operations.model(planner.plant.train(name))
        except NoModel:
            unchecked.append(name)
            continue
        _, run = solved(model, Asked(recovery=recovery))
        notes.append(
            f"At {100 * recovery:.3g} % recovery, {name} needs {run.feed_bar:.1f} bar and "
            f"{run.power_kw:,.0f} kW (now {model.now.feed_bar:.1f} bar and "
            f"{model.now.power_kw:,.0f} kW). {next(beyond_the_record(model, run), '')}".strip()
        )
        ratios = _fouling_kw(run) / _fouling_kw(model.now)
        water = operations.water(planner.plant.train(name))
        factors = water.growth_factors(run) if operations.has_chemistry else {}
        for number, factor in factors.items():
            notes[-1] += f" Stage {number} fouls {factor:.2g} times as fast as it has on average."
        for number, own in enumerate(ratios.T, 1):
            if known := stages.get((name, number)):
                by_measure = dict(zip((NPD.name, PERMEABILITY.name), own, strict=True))
                kwh = {n: each * by_measure.get(n, 1) for n, each in known.kwh_per_day.items()}
                states = {n: _faster(s, factors.get(number, 1)) for n, s in known.states.items()}
                stages[name, number] = replace(known, kwh_per_day=kwh, states=states)
    if len(notes) > MOST_TOLD:
        notes[MOST_TOLD:] = [f"The other {len(notes) - MOST_TOLD} can run at it too."]
    if unchecked:
        notes.append(
            f"Whether {', '.join(unchecked)} can run at that recovery is not known: "
            "there is no permeability."
        )
    return replace(planner, evidence=replace(planner.evidence, stages=stages)), notes


def _faster(state: FoulingState, factor: float) -> FoulingState:
    """Its own forecast is of the present set-point, so that gives way to the usual growth."""
    if factor == 1:
        return state
    rate = state.growth_per_day
    ends = {end: factor * getattr(rate, end) for end in ("value", "low", "high")}
    return replace(state, growth_per_day=replace(rate, **ends), run_forecast=None)


def _fouling_kw(run: Operation) -> np.ndarray:
    """The power that a tenth more NPD, or resistance, takes in each stage: (2, stages)."""
    own = run.membranes
    npd, a = (np.asarray(each)[:, None] for each in (own.npd_bar, own.permeability_lmh_bar))
    nudged = np.where(np.eye(len(own.banks)), NUDGE, 1)
    powers = [power_kw(own, run.duty, npd * nudged, a), power_kw(own, run.duty, npd, a / nudged)]
    return np.array(powers) - run.power_kw
