"""Plants whose twin is given instead of fitted, so that planning is tested on its own."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from twin.membranes.feed_water.fitted import Bloom, FittedFeed
from twin.membranes.fit.fitted import Alternatives, FittedPlant, TrainFit
from twin.membranes.state.today import FoulingState
from twin.pipeline.planning.planner import Planner
from twin.planning.futures.evidence import Evidence, StageEvidence
from twin.plant import Plant
from twin.plant.policies import Policy
from twin.stats.estimate import Estimate
from twin.stats.weibull import Weibull

FIRST_DAY, LAST_DAY = date(2021, 1, 1), date(2025, 12, 31)


def settings(trains=2, elements=8, vessels=128, **sections):
    block = {
        "ids": [f"{n + 1:02}" for n in range(trains)],
        "name": "RO-{id}",
        "aliases": ["Train {id}"],
        "elements": elements,
        "vessels": vessels,
        "signals": {"npd": {"tag": "NPD{id}", "unit": "bar"}},
    }
    source = {"name": "historian", "kind": "files", "path": "*.csv"}
    plant = {"name": "Test", "timezone": "UTC", "sources": [source], "trains": [block]}
    return Plant.model_validate(plant | sections)


def policy(*actions):
    return Policy.model_validate({"actions": actions})


def planner(trains=2, elements=8, vessels=128, seed=0, wear=3.0, age_years=5.0, **sections):
    """Carlsbad's published parameters, varied a little from train to train."""
    plant = settings(trains, elements, vessels, seed=seed, **sections)
    rng = np.random.default_rng(seed)
    feed = _feed(rng, trains)
    fits = {t.name: _fit(t.name, elements, wear, age_years, feed, rng) for t in plant.trains}
    stages = {(name, 1): StageEvidence(fit) for name, fit in fits.items()}
    return Planner(plant, Evidence(FIRST_DAY, LAST_DAY, [FittedPlant(fits, feed)], stages))


def known(value):
    return Estimate(value, value, value, "planted")


def residue(baseline=1.0, growth=0.0, share=0.0, removed=0.8, yearly=0.0, each=0.0, **fields):
    """A measure that is known exactly, and new unless `fields` say otherwise."""
    estimates = map(known, (share, removed, yearly, each))
    return replace(FoulingState(9, baseline, 0.0, 0.0, known(growth), 0.0, *estimates), **fields)


def with_evidence(planning, **fields):
    """The same fields in every stage."""
    stages = {key: replace(each, **fields) for key, each in planning.evidence.stages.items()}
    return replace(planning, evidence=replace(planning.evidence, stages=stages))


def staged_planner(*stages, vessels=(20, 10), past=(), **sections):
    """One train of stages that have no NPD, on elements that are new as the record ends."""
    flows = {name: {"tag": name, "unit": "m3/h"} for name in ("feed_flow", "permeate_flow")}
    train = {
        "name": "A",
        "signals": flows,
        "stages": [{"vessels": count, "elements": 6} for count in vessels[: len(stages)]],
    }
    source = {"name": "historian", "kind": "files", "path": "*.csv"}
    plant = {"name": "Test", "timezone": "UTC", "sources": [source], "trains": [train]}
    by_key = {("A", number): stage for number, stage in enumerate(stages, 1)}
    first_day = FIRST_DAY if past else LAST_DAY
    evidence = Evidence(first_day, LAST_DAY, [], by_key, {"A": past})
    return Planner(Plant.model_validate(plant | sections), evidence)


def _estimate(value, share=0.05):
    return Estimate.normal(value, value * share, "planted")


def _feed(rng, trains):
    days = np.arange((LAST_DAY - FIRST_DAY).days + 1)
    kappa, blooms = np.full(len(days), 0.0017), []
    for year in range(5):
        first, length = 365 * year + int(rng.integers(100, 140)), int(rng.integers(15, 35))
        kappa += 0.022 * (days >= first) * np.exp(-0.023 * np.maximum(days - first - length, 0))
        started = FIRST_DAY + timedelta(days=first)
        blooms.append(Bloom(started, started + timedelta(days=length), 0.024))
    values = {"beta": 0.023, "kappa_low": 0.0017, "kappa_high": 0.024}
    weibulls = {
        "kappa_low": Weibull(0.0019, 3.3567),
        "kappa_high": Weibull(0.0265, 4.0043),
        "bloom_start_day": Weibull(122, 3.88),
        "bloom_days": Weibull(20, 0.76),
    }
    by_train = kappa + rng.normal(0, 0.003, (trains, len(days)))
    parameters = {name: _estimate(value) for name, value in values.items()}
    return FittedFeed(
        FIRST_DAY,
        by_train.mean(axis=0),
        kappa,
        kappa,
        by_train,
        tuple(blooms),
        parameters,
        weibulls,
    )


def _fit(name, elements, lead_wear, age_years, feed, rng):
    alpha, gamma = rng.uniform(0.55, 0.68), rng.uniform(0.6, 0.9)
    wear = 1 + (lead_wear - 1) * alpha ** np.arange(elements)
    deltas = {"C1": Weibull(0.2625, 1.7476), "C2": Weibull(0.4211, 3.9152)}
    values = {"alpha": alpha, "gamma": gamma, "clean_npd_bar": 0.65}
    values |= {f"delta_{kind}": each.mean for kind, each in deltas.items()}
    return TrainFit(
        name=name,
        recovery=0.49,
        wear=wear,
        ages_days=np.linspace(age_years * 365, 300, elements).round(),
        ages_are_lower_bounds=False,
        parameters={**feed.parameters, **{key: _estimate(v) for key, v in values.items()}},
        deltas=deltas,
        alternatives=Alternatives(np.array([alpha]), np.array([gamma]), np.ones(1), wear[None]),
        level_sd_bar=0.005,
        noise_bar=0.005,
        noise_memory=0.3,
        wander=0.0002,
    )
