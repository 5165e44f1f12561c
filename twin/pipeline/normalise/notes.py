"""Standing notes on a train: what its signals cannot give, and what has been assumed."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from twin.findings.finding import Finding, Severity, listed
from twin.membranes.measures import NPD, PERMEABILITY, SALT
from twin.membranes.normalise.design import key
from twin.membranes.normalise.hydraulics import ASSUMED_DROP_BAR, hydraulics
from twin.membranes.normalise.salinity import sharing_a_permeate_meter
from twin.membranes.normalise.tds import conductivity_name
from twin.pipeline.job import Job
from twin.pipeline.normalise.design import design_of
from twin.plant import Train

Note = tuple[str, str, str]  # topic, message and advice
COMPARED_DAYS = 90
POWER_MISMATCH = 0.05


def train_notes(
    job: Job, train: Train, daily: pd.DataFrame, measures: pd.DataFrame
) -> Iterator[Finding]:
    def finding(note: Note, severity: Severity = "info", kind: str = "missing_signal") -> Finding:
        return Finding(train.name, kind, severity, None, None, *note[1:], topic=note[0])

    leading = NPD if NPD.column in measures or PERMEABILITY.column not in measures else PERMEABILITY
    if measures.reindex(columns=[leading.column]).isna().all(axis=None):
        message = f"There is no {leading.words}: no running hour has sound readings for it."
        advice = "Run `rotwin check`, and look at the units, state codes and sensor findings."
        yield finding((leading.name, message, advice), "warning")
    yield from map(finding, [*_missing(job, train, measures), *_shared(job, train)])
    for note in _metered_power(train, daily):
        yield finding(note, kind="power_comparison")


def _missing(job: Job, train: Train, measures: pd.DataFrame) -> Iterator[Note]:
    names = map(conductivity_name, train.measured)
    given = {name.removeprefix("stage_").lstrip("0123456789_") for name in names}
    if any(feeder.signals.temperature for feeder in job.plant.upstream_of(train)):
        given.add("temperature")
    has_permeability = PERMEABILITY.column in measures
    if "temperature" not in given and (has_permeability or "npd" not in given):
        message = "There is no temperature, so NPD is not corrected for viscosity (1.4 % per degC)."
        if has_permeability:
            message = (
                "There is no temperature, so no measure is corrected for it. Permeability and salt "
                "passage swing by about 3 % per degC: that is the seasons, not fouling."
            )
        yield "temperature", message, "Add a temperature signal to the train in plant.toml."

    needs = {
        "normalised_permeate_m3h": ("permeate flow", {"feed_pressure", "feed_conductivity"}),
        "normalised_salt_passage": ("salt passage", {"feed_conductivity", "permeate_conductivity"}),
    }
    if absent := [need for column, need in needs.items() if column not in measures]:
        lacking = sorted(set().union(*(signals for _, signals in absent)) - given)
        if "npd" in given or not lacking:
            lacking = ["two flows", *lacking]
        message = f"Normalised {' and '.join(figure for figure, _ in absent)} cannot be computed."
        yield "figures", message, f"Add {', '.join(lacking)} to the train's signals."
    if has_permeability and "dp_bar" not in measures and NPD.column not in measures:
        message = (
            "There is no pressure drop, so no NPD. Permeability assumes a drop of "
            f"{ASSUMED_DROP_BAR} bar an element."
        )
        yield "dp", message, "Add dp or concentrate_pressure to the train's signals."
    if NPD.column in measures and measures[NPD.column].notna().any():
        yield from _stages_with_no_drop(train, measures)
    if has_permeability and train.costs_are_per_vessel:
        message = (
            "The number of vessels is not given, so flux and permeability are as if there were "
            "one. Their changes are right, but not their level."
        )
        yield "vessels", message, "Set vessels on the train in plant.toml."


def _stages_with_no_drop(train: Train, measures: pd.DataFrame) -> Iterator[Note]:
    counts = measures.groupby("stage")[NPD.column].count()
    for stage in counts.index[counts == 0]:
        if not {key(stage, "dp"), key(stage, "concentrate_pressure")} & train.measured.keys():
            message = (
                f"Stage {stage} has no NPD: no meter gives its outlet's pressure, or a booster "
                f"follows it. Other figures assume a drop of {ASSUMED_DROP_BAR} bar an element."
            )
            advice = f"Add dp or concentrate_pressure to the signals of stage {stage}."
            yield key(stage, "dp"), message, advice


def _shared(job: Job, train: Train) -> Iterator[Note]:
    """Stages that the meters cannot tell apart."""
    design = design_of(job.plant, train)
    meters = dict.fromkeys(map(conductivity_name, train.measured), np.zeros(0))
    found = hydraulics(design, meters) if len(design.banks) > 1 else None
    shared = {
        ("permeate_flow", PERMEABILITY): found.sharing_flow if found else [],
        ("concentrate_pressure", NPD): found.sharing_drop if found else [],
        ("permeate_conductivity", SALT): [sharing_a_permeate_meter(meters, design.stages)],
    }
    for (signal, measure), groups in shared.items():
        for group in filter(None, groups):
            message = (
                f"The meters do not tell stages {listed(group)} apart in {measure.words}, so "
                "their membranes are taken to be alike. A change in one shows in all, weakened."
            )
            advice = f"Add {signal} to the signals of stage {listed(group[:-1])}."
            yield f"{measure.name} of stage {group[0]}", message, advice


def _metered_power(train: Train, daily: pd.DataFrame) -> Iterator[Note]:
    both = daily.reindex(columns=["metered_power_kw", "modelled_power_kw"]).dropna()
    ratios = (both["metered_power_kw"] / both["modelled_power_kw"]).iloc[-COMPARED_DAYS:]
    if len(ratios) and (ratio := ratios.median()) > 0:
        low, high = ratios.quantile([0.05, 0.95])
        message = (
            f"Metered power is {ratio:.0%} of what flows and pressures give ({low:.0%} to "
            f"{high:.0%} on nine in ten of the last {len(ratios)} running days)."
        )
        advice = "Nothing: the two agree."
        if abs(ratio - 1) > POWER_MISMATCH:
            efficiency = train.energy.pump_efficiency / ratio
            advice = "Fouling's energy rests on the model. Check what the meter covers, and energy"
            advice += (
                f": pump_efficiency = {efficiency:.2f} would match." if efficiency < 1 else "."
            )
        yield "power", message, advice
