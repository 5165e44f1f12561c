"""The step `cycles`: what the simulator makes of faster and slower fouling."""

from dataclasses import replace

import numpy as np
import pandas as pd

from twin.chemistry.set_points.costs import FACTORS, residue_of_scale
from twin.membranes.fit.ensemble import FoulingChange
from twin.membranes.measures import PERMEABILITY
from twin.pipeline.job import Job, Result
from twin.pipeline.planning.planner import WhatIf
from twin.pipeline.planning.steps import planner_of
from twin.planning.advice.work_list import usual_cleaning
from twin.planning.futures.cheapest_day import cheapest_cycle
from twin.planning.futures.stage import Futures
from twin.planning.pricing.costs import mean_price
from twin.planning.schedule import Task
from twin.planning.trains import PlannedStage
from twin.stats.estimate import Estimate

MEMBERS = 8  # a steady cycle follows the typical future alone


def simulate_cycles(job: Job, subject: str) -> Result:
    learnt = set(job.table("growth_stretches", columns=[])["train"])
    if not (learnt and (planner := planner_of(job))):
        return Result()
    scenario, rows = planner.scenario(WhatIf(horizon_years=1)), []
    horizon, prices = scenario.horizon, scenario.prices
    laws, levels = job.table("growth_laws", columns=["width"]), job.table("stage_levels")
    onsets = {(law.train, law.stage) for law in laws.itertuples() if np.isfinite(law.width[0])}
    for train in (each for each in scenario.trains if each.name in learnt):
        for stage in (each for each in train.stages if each.states):
            if (train.name, stage.number) in onsets:
                stage = _scaling(stage, levels)
            task = Task(horizon.first_day, usual_cleaning(stage), stage=stage.number)
            price = mean_price(task, train, prices)
            renewal = stage.elements * (prices.element + prices.labour / train.elements)
            for factor in FACTORS:
                futures = Futures(stage, horizon, MEMBERS, 0, None, FoulingChange(severity=factor))
                cycle = cheapest_cycle(futures, task.action, price, prices.energy_per_kwh)
                rows.append(
                    {
                        "train": train.name,
                        "stage": stage.number,
                        "factor": factor,
                        "days": cycle.days,
                        "cleanings": price / cycle.days,
                        "fouling_energy": max(cycle.cost_per_day - price / cycle.days, 0),
                        "element_life": cycle.life_per_day * renewal,
                    }
                )
    return Result({"cleaning_cycles": pd.DataFrame(rows)})


def _scaling(stage: PlannedStage, levels: pd.DataFrame) -> PlannedStage:
    """With all its residue put down to growth. At the usual rate it hardly matters whether residue
    comes of growth, of lying or of weak cleanings, and the state does not tell them well apart. At
    another rate it does, and what scale leaves behind goes with the scale that forms."""
    own = (levels["train"] == stage.train) & (levels["stage"] == stage.number)
    runs = levels[own & (levels["measure"] == PERMEABILITY.name)]
    if runs.empty or not (state := stage.states.get(PERMEABILITY.name)):
        return stage
    runs = runs[runs["baseline"] == runs["baseline"].iloc[-1]]
    before, after = (runs["baseline"] / runs[name] - 1 for name in ("before", "after"))
    if (share := residue_of_scale(before.to_numpy(), after.to_numpy())) is None:
        share = state.share.value
    lasting = Estimate(share, share, share, "the levels that cleanings restored")
    state = replace(state, share=lasting, hardened=0.0)
    return replace(stage, states={**stage.states, PERMEABILITY.name: state})
