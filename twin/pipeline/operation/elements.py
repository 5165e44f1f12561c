"""Rows of data_sheet_comparison and element_paybacks."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from twin.membranes.actions import REPLACEMENT
from twin.operation import renewal
from twin.operation.asked import Asked
from twin.operation.figures import figures
from twin.operation.limits import stops
from twin.pipeline.operation.models import new_element, prices_of
from twin.pipeline.operation.what_if import Operations
from twin.plant import Plant, Train
from twin.plant.operation import Element, Warranty
from twin.stats.arrays import Array

YEAR_DAYS = 365


def against_sheets(operations: Operations, train: Train) -> pd.DataFrame:
    model, rows = operations.model(train), []
    events = operations.read("maintenance_events", train.name)
    for number, stage in enumerate(train.stages if model.is_sized else (), 1):
        if not stage.element:
            continue
        element = operations.plant.element(stage.element)
        sheet = new_element(element).sheet
        now = renewal.against_sheet(model, number, sheet, cleaned=False)
        cleaned = renewal.against_sheet(model, number, sheet, cleaned=bool(model.fouling))
        own = (events["action"] == REPLACEMENT.name) & (events["stage"].fillna(number) == number)
        fitted = max(events["day"][own], default=pd.Timestamp(train.commissioned))
        age_years = np.nan if pd.isna(fitted) else (model.day - fitted).days / YEAR_DAYS
        rows.append(
            {"train": train.name, "stage": number, "element": element.name, "as_of": model.day}
            | {"flow_share_now": now.flow_share[0], "age_years": age_years}
            | _banded("flow_share", cleaned.flow_share)
            | _banded("salt_passage_ratio", cleaned.salt_passage_ratio)
            | {"warranty": element.warranty and _verdict(element.warranty, cleaned, age_years)}
        )
    return pd.DataFrame(rows)


def _verdict(warranty: Warranty, cleaned: renewal.AgainstSheet, age_years: float) -> str:
    if not age_years <= warranty.years:
        return "age unknown" if np.isnan(age_years) else "expired"
    margins = []
    if warranty.min_flow_share:
        margins.append(cleaned.flow_share - warranty.min_flow_share)
    if warranty.max_salt_passage_ratio:
        margins.append(warranty.max_salt_passage_ratio - cleaned.salt_passage_ratio)
    if not margins:
        return "in force"
    if any((each < 0).all() for each in margins):
        return "not met"
    return "met" if (np.array(margins) >= 0).all() else "unclear"


def paybacks(
    operations: Operations, train: Train, elements: Sequence[Element | None]
) -> pd.DataFrame:
    """None stands for the stage's own elements, as they were when new."""
    return pd.DataFrame(_payback_rows(operations, train, elements))


def _payback_rows(
    operations: Operations, train: Train, elements: Sequence[Element | None]
) -> Iterator[dict[str, Any]]:
    model, plant = operations.model(train), operations.plant
    if not (model.fouling and model.is_sized):
        return
    daily, prices = operations.read("train_daily", train.name), prices_of(plant, train)
    hours = daily["hours_running"][daily["day"] <= model.day].tail(YEAR_DAYS).mean()
    numbers = range(1, len(train.stages) + 1) if len(train.stages) > 1 else ()
    for element in elements:
        sheet = None if element is None else new_element(element)
        for stage in (None, *numbers):
            asked = Asked(after="replacement", stage=stage, element=sheet)
            price = _price(plant, train, stage, element)
            row = {"train": train.name, "stage": stage, "element": element and element.name}
            row |= {"as_of": model.day, "price": price}
            if not stops(model, run := model.run(asked)):
                then = figures(run, model.record, prices)
                saving, years = renewal.payback(model, asked, price, prices, hours / 24)
                row |= {
                    n: then[n][-1] for n in ("feed_pressure_bar", "permeate_conductivity_us_cm")
                }
                row |= _banded("saving_per_year", saving) | _banded("payback_years", years)
            yield row


def _price(plant: Plant, train: Train, stage: int | None, element: Element | None) -> float:
    """As plans price it: a stage takes its share of the train's labour."""
    costs, counts = plant.costs, [each.vessels * each.elements for each in train.stages]
    work = costs.permutation_labour + costs.of_work.get(REPLACEMENT.name, 0)
    total = 0.0
    for number, (count, own) in enumerate(zip(counts, train.stages, strict=True), 1):
        sheet = element or (plant.element(own.element) if own.element else None)
        each = costs.element if sheet is None or sheet.price is None else sheet.price
        total += (stage in (None, number)) * count * (each + work / sum(counts))
    return total


def _banded(name: str, values: Array) -> dict[str, float]:
    known = np.where(np.isfinite(values), values, np.nan)
    return dict(zip((name, f"{name}_low", f"{name}_high"), known, strict=True))
