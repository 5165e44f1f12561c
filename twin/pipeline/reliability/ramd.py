"""The RAMD step: measure the rates, solve the model, and say where it should not be trusted."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from twin.errors import UserError
from twin.findings.finding import Finding, Severity
from twin.pipeline.job import Job, Result
from twin.pipeline.reliability.design import Model, subsystem_of
from twin.pipeline.reliability.records import AssetRecords, same_day_hours
from twin.plant.base import suggestion
from twin.plant.reliability import SubsystemSettings
from twin.reliability import Subsystem, constant_rate, curves, ranking, states
from twin.reliability.constant_rate import ConstantRateTest
from twin.reliability.design import PLANT
from twin.reliability.downtime import observed_availability
from twin.reliability.history import UnitHistory
from twin.reliability.rates import RateEvidence, gather

CURVE_DAYS = range(366)


def ramd(job: Job, subject: str) -> Result:
    if not job.plant.subsystems:
        return Result()
    records = AssetRecords.of(job)
    histories = measured_units(job)
    evidence = {b.name: _evidence(b, units) for b, units in histories.items()}
    model = Model(job.plant, evidence)
    result = Result()
    for block in job.plant.subsystems:
        result.findings += _record_findings(block, model, records)
    design = model.design()
    if design is None:
        return result

    rates = {s.name: _given_rates(s, model) for s in design.subsystems}
    for block, units in histories.items():
        trend, shape = constant_rate.trend(units), constant_rate.shape(units)
        rates[block.name] |= _measured_rates(evidence[block.name], trend, shape)
        rates[block.name]["basis"] = f"{model.basis(block.name)}; {_origin(units)}"
        result.findings += _constant_rate_findings(block.name, trend, shape)

    over_time = curves(design, CURVE_DAYS)
    if reason := over_time.attrs.get("left_out"):
        advice = "Long-run figures and the other curves are unaffected."
        result.findings.append(_note(PLANT, "curve_left_out", "info", reason, advice))
    indices = model.indices(design)
    result.tables = {
        "ramd_indices": indices.assign(
            position=np.arange(1, len(indices) + 1),
            observed_availability=indices["subsystem"].map(_observed(job, histories)).astype(float),
        ),
        "ramd_curves": model.with_intervals(design, over_time),
        "ramd_states": states(design),
        "ramd_ranking": ranking(design),
        "failure_rates": pd.DataFrame(rates.values()),
    }
    return result


def measured_units(job: Job) -> dict[SubsystemSettings, list[UnitHistory]]:
    """The histories of each subsystem whose assets all have a record of failures, and have run."""
    records = AssetRecords.of(job)
    for block in job.plant.subsystems:
        if len(set(map(records.key, block.assets))) < len(block.assets):
            raise UserError(
                f'plant.toml: subsystems["{block.name}"].assets lists one unit under two of its '
                "names. List each unit once."
            )
    histories = {
        block: [records.unit(name) for name in block.assets]
        for block in job.plant.subsystems
        if block.assets and all(map(records.records_failures, block.assets))
    }
    return {b: units for b, units in histories.items() if _evidence(b, units).running_days > 0}


def _evidence(block: SubsystemSettings, units: Sequence[UnitHistory]) -> RateEvidence:
    return gather(units, subsystem_of(block).required, block.standby, block.crews)


def _observed(job: Job, histories: dict[SubsystemSettings, list[UnitHistory]]) -> dict[str, float]:
    groups = {
        block.name: ([unit.timeline for unit in units], subsystem_of(block).spares)
        for block, units in histories.items()
    }
    # Failures of which none has a length would leave a share of 100 %.
    for block, units in histories.items():
        if 0 < sum(len(unit.untimed) for unit in units) == sum(len(u.failed) for u in units):
            del groups[block.name]
    observed = {name: observed_availability([group]) for name, group in groups.items()}
    if len(groups) == len(job.plant.subsystems):
        observed[PLANT] = observed_availability(list(groups.values()))
    return observed


def _given_rates(subsystem: Subsystem, model: Model) -> dict[str, object]:
    return {
        "subsystem": subsystem.name,
        "failures_per_day": subsystem.failures_per_day,
        "repairs_per_day": subsystem.repairs_per_day,
        "basis": model.basis(subsystem.name),
    }


def _measured_rates(
    seen: RateEvidence, trend: ConstantRateTest, shape: ConstantRateTest
) -> dict[str, object]:
    failure_limits, repair_limits = seen.failure_interval(), seen.repair_interval()
    return {
        "failures": seen.failures,
        "running_days": seen.running_days,
        "failures_per_day_low": failure_limits[0],
        "failures_per_day_high": failure_limits[1],
        "repairs": seen.repairs,
        "assumed_repairs": seen.assumed_repairs,
        "open_repairs": seen.open_repairs,
        "repair_days": seen.repair_days,
        "repairs_per_day_low": repair_limits[0],
        "repairs_per_day_high": repair_limits[1],
        "trend_z": trend.value,
        "trend_p": trend.p,
        "weibull_shape": shape.value,
        "weibull_p": shape.p,
    }


def _origin(units: Sequence[UnitHistory]) -> str:
    names = {"state": "the failed state", "work_order": "corrective work orders"}
    text = "from " + " and ".join(sorted({names[unit.origin] for unit in units}))
    assumed = any(unit.running_assumed for unit in units)
    return f"{text}, with running time assumed" if assumed else text


def _record_findings(
    block: SubsystemSettings, model: Model, records: AssetRecords
) -> Iterator[Finding]:
    if block.name in model.left_out:
        blind = [name for name in block.assets if not records.records_failures(name)]
        cause = (
            f"Nothing records the failures of {', '.join(blind)}" if blind else "No unit has run"
        )
        yield _note(
            block.name,
            "no_failure_record",
            "warning",
            f"{cause}, so {block.name} has no rates and the plant's availability is left out.",
            "List `failed` codes in each unit's state signal, add work orders whose `type` tells "
            "repairs from other work, or give units, failures_per_day and repairs_per_day in "
            "place of assets.",
        )
        return
    plant, logged = model.plant, records.orders
    known = [*(a.name for a in (*plant.trains, *plant.pumps)), *logged["asset"].dropna().unique()]
    for name in block.assets:
        if not plant.asset_named(name) and not (logged["key"] == records.key(name)).any():
            yield _note(
                block.name,
                "unknown_asset",
                "warning",
                f'"{name}" is no train or pump and is in no work order, so it counts as never '
                "having failed.",
                f"Check its spelling under assets. {suggestion(name, known)}",
                topic=name,
            )
    seen = model.evidence.get(block.name)
    if seen and seen.repairs_per_day is None and block.repairs_per_day is None:
        yield _note(
            block.name,
            "assumed_repair_time",
            "info",
            f"No finished repair of {block.name} is on record, so a repair is taken to last a day.",
            "Set repairs_per_day in the subsystem to your own estimate.",
        )
    if seen and seen.assumed_repairs:
        yield _note(
            block.name,
            "assumed_repair_time",
            "info",
            f"{seen.assumed_repairs} of the {seen.repairs} repairs of {block.name} have one date "
            "for start and finish, and no hours booked. Each is assumed to have taken "
            f"{same_day_hours(plant, block):.3g} hours.",
            "Export the times of day or the hours, or set same_day_repair_hours under [ramd].",
        )


def _constant_rate_findings(
    name: str, trend: ConstantRateTest, shape: ConstantRateTest
) -> Iterator[Finding]:
    if trend.rejects:
        worse = trend.value > 0
        yield _note(
            name,
            "failure_trend",
            "warning",
            f"Failures of {name} are getting {'more' if worse else 'less'} frequent (Laplace score "
            f"{trend.value:+.1f}, p = {trend.p:.1g}), so the constant rate "
            f"{'overstates' if worse else 'understates'} today's availability.",
            "Look for ageing or a change of duty, and try a higher rate in a what-if."
            if worse
            else "Try the recent, lower rate in a what-if before buying spares.",
            value=trend.value,
        )
    if shape.rejects:
        wears = shape.value > 1
        pattern = "wear out with running time" if wears else "tend to fail again soon after repair"
        yield _note(
            name,
            "failure_pattern",
            "warning",
            f"The units of {name} {pattern} (Weibull shape {shape.value:.2f}, p = {shape.p:.1g}), "
            "so the reliability curves, which assume a constant rate, are only approximate.",
            "Servicing at fixed intervals of running time should prevent failures."
            if wears
            else "Check the quality of repairs and parts, and whether one unit fails most.",
            value=shape.value,
        )


def _note(
    asset: str,
    kind: str,
    severity: Severity,
    message: str,
    advice: str,
    value: float | None = None,
    topic: str = "",
) -> Finding:
    return Finding(asset, kind, severity, None, None, message, advice, value, topic=topic)
