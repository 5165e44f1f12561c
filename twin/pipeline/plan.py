"""The steps in their order. The command line and Airflow both follow this list."""

from twin.pipeline import (
    chemistry,
    fit,
    forecast,
    ingest,
    monitoring,
    normalise,
    operation,
    planning,
    quality,
    reliability,
    review,
    set_points,
)
from twin.pipeline.step import Step, in_order

STEPS: tuple[Step, ...] = in_order(
    (
        *ingest.STEPS,
        *normalise.STEPS,
        *quality.STEPS,
        *chemistry.STEPS,
        *fit.STEPS,
        *forecast.STEPS,
        *planning.STEPS,
        *operation.STEPS,
        *set_points.STEPS,
        *reliability.STEPS,
        *monitoring.STEPS,
        *review.STEPS,
    )
)

# Too slow for every day. Their results stay published until they are run again.
ON_DEMAND: tuple[Step, ...] = (*fit.ON_DEMAND, *planning.ON_DEMAND)

BY_NAME = {step.name: step for step in (*STEPS, *ON_DEMAND)}
