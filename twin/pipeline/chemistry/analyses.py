"""The step `analyses`: check each analysis of a feed, and solve it once for all later days."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from twin.chemistry.analyses import DOUBTFUL_CONDUCTIVITY, DOUBTFUL_IMBALANCE, LabSample, samples_of
from twin.chemistry.minerals import REMEDIES
from twin.chemistry.scaling import PH_NODES, SaturationGrid
from twin.findings.finding import Finding, Severity, listed
from twin.physics.chemistry import MINERALS, lacking
from twin.physics.ions import IONS, dissolved_solids_mg_l, equivalents
from twin.physics.water import SEAWATER_FROM_US_CM
from twin.pipeline.chemistry.points import dosed_acid, feed_point
from twin.pipeline.job import WHOLE_PLANT, Job, Result
from twin.plant import Plant
from twin.plant.base import name_key
from twin.store.tables.chemistry import ANALYSIS_COLUMNS

# Osmotic pressure is not quite in step with salinity. One figure is taken at about the mean
# concentration on the walls of a brackish train: ln(4) / 0.75 at 75 % recovery, and polarisation.
USUAL_FACTOR = 2.0
_FACTOR_RANGE = (0.4, 1.0)  # mg/L for each uS/cm, of any natural water


def solve_analyses(job: Job, subject: str) -> Result:
    if not job.plant.lab_sources:
        return Result()
    results, plant = job.table("water_analyses"), job.plant
    points = results.loc[results["analyte"].isin(list(IONS)), "point"].unique().tolist()
    fed: dict[str | None, list[str]] = {}
    for train in plant.trains:
        fed.setdefault(feed_point(plant, train, points), []).append(train.name)
    rows, findings = [], list(_unmatched(plant, fed.pop(None, []), points))
    for point, trains in fed.items():
        samples = samples_of(results[results["point"].map(name_key) == name_key(str(point))])
        has_ph = any(plant.train(name).signals.feed_ph for name in trains)
        solved = [_solved(plant, sample, has_ph) for sample in samples]
        for row in solved:  # a wrong analysis is better than none, and has its finding
            row["in_use"] |= "grid" in row and not any(each["is_sound"] for each in solved)
        rows += [row | {"point": point, "train": name} for name in trains for row in solved]
        findings += _doubts(str(point), samples, solved)
        if used := [s for s, row in zip(samples, solved, strict=True) if row["in_use"]]:
            findings += _left_out(str(point), used[-1], has_ph)
    return Result({"feed_analyses": pd.DataFrame(rows)}, findings)


def _solved(plant: Plant, sample: LabSample, has_ph: bool) -> dict[str, Any]:
    analysis, tds = sample.analysis, dissolved_solids_mg_l(sample.analysis)
    row = {column: analysis.get(name) for name, column in ANALYSIS_COLUMNS.items()} | {
        "day": sample.day,
        "tds_mg_l": tds,
        "charge_imbalance": sample.imbalance,
        "measured_us_cm": sample.conductivity_us_cm,
    }
    try:
        grid = SaturationGrid.of(analysis, PH_NODES if has_ph else (), dosed_acid(plant)[0])
    except ValueError:
        return row | {"is_sound": False, "in_use": False}
    calculated = grid.at_25c("conductivity_us_cm", 1)
    row |= {"is_sound": not sample.is_wrong, "in_use": not sample.is_wrong}
    row |= {"most_factor": grid.most_factor, "grid_ph": grid.feed_ph, "grid": grid.solved.ravel()}
    if sample.is_complete:
        row["calculated_us_cm"] = calculated
    if sample.is_complete and not sample.is_wrong:
        agrees = abs(sample.conductivity_us_cm / calculated - 1) <= DOUBTFUL_CONDUCTIVITY
        factor = tds / (sample.conductivity_us_cm if agrees else calculated)
        row["tds_per_conductivity"] = np.clip(factor, *_FACTOR_RANGE)
        if calculated < SEAWATER_FROM_US_CM:  # seawater's own curve is better than one figure
            bar = grid.at_25c("osmotic_bar", USUAL_FACTOR)
            row["osmotic_bar_per_g_l"] = bar / (USUAL_FACTOR * tds / 1000)
    return row


def _note(kind: str, severity: Severity, point: str, message: str, advice: str) -> Finding:
    return Finding(WHOLE_PLANT, kind, severity, None, None, message, advice, topic=point)


def _unmatched(plant: Plant, trains: list[str], points: list[str]) -> Iterator[Finding]:
    trains = [name for name in trains if not plant.train(name).fed_by]
    if trains and points:
        names = listed(f'"{point}"' for point in points[:12])
        everyone = len(trains) == len(plant.trains)
        setting = f'"{points[0]}"' if everyone else f'{{ "{trains[0]}" = "its point" }}'
        yield _note(
            "lab_feed_point",
            "warning" if everyone else "info",
            "",
            f"No sample point is known to be the feed of {listed(trains)}, so saturation is left "
            f"out there. The results have ions for {names}.",
            f"Name it in the lab source, as in feed_point = {setting}.",
        )


def _faults(sample: LabSample, row: dict[str, Any]) -> Iterator[str]:
    if "grid" not in row:
        yield "PHREEQC cannot solve it"
    if abs(sample.imbalance) > DOUBTFUL_IMBALANCE:
        cations, anions = equivalents(sample.analysis)
        yield (
            f"its charges are {abs(sample.imbalance):.0%} out of balance ({cations:.1f} meq/L of "
            f"cations, {anions:.1f} of anions)"
        )
    calculated = row.get("calculated_us_cm", np.nan)
    if abs(sample.conductivity_us_cm / calculated - 1) > DOUBTFUL_CONDUCTIVITY:
        yield (
            f"its ions give a conductivity of {calculated:,.0f} uS/cm, but "
            f"{sample.conductivity_us_cm:,.0f} was measured"
        )


def _doubts(
    point: str, samples: Sequence[LabSample], rows: list[dict[str, Any]]
) -> Iterator[Finding]:
    doubted = [(s, r, list(_faults(s, r))) for s, r in zip(samples, rows, strict=True)]
    if doubted := [each for each in doubted if each[2]]:
        sample, row, faults = doubted[-1]
        earlier = len(doubted) - 1
        yield _note(
            "lab_check",
            "warning" if sample is samples[-1] else "info",
            point,
            f'The analysis of "{point}" of {sample.day:%Y-%m-%d} is in doubt: {listed(faults)}. '
            f"It is {'used all the same' if row['in_use'] else 'not used'}."
            + f" Earlier ones in doubt: {earlier}; see the table feed_analyses."
            * bool(earlier),
            "Look for a wrong unit, a figure as CaCO3 or as N that does not say so, or a major ion "
            "that was not measured; else ask the laboratory to repeat it.",
        )


def _left_out(point: str, sample: LabSample, has_ph: bool) -> Iterator[Finding]:
    known = sample.analysis | ({"pH": 7} if has_ph else {})
    missing = {m: [n for n in lacking(known, m) if n not in known] for m in MINERALS}
    if missing := {mineral: names for mineral, names in missing.items() if names}:
        names = dict.fromkeys(name for each in missing.values() for name in each)
        words = listed(IONS[name].words if name in IONS else name for name in names)
        yield _note(
            "minerals_left_out",
            "info",
            point,
            f'The analyses of "{point}" lack {words}, so '
            f"{listed(REMEDIES[mineral].words for mineral in missing)} cannot be judged.",
            "Ask the laboratory to add them. Until then the highest recovery may be too high.",
        )
