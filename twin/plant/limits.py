"""Limits on the measures. Their keys follow from the list of measures."""

from typing import TYPE_CHECKING, Any, NamedTuple

from pydantic import Field, create_model

from twin.membranes.measures import MEASURES, Measure
from twin.plant.base import Settings

GRADES = ("warning", "critical")


class LimitPair(NamedTuple):
    """In the measure's own unit, or as shares if the measure is `relative`."""

    warning: float
    critical: float


def _field(measure: Measure, grade: str) -> Any:
    is_loss = measure.relative and measure.worse < 0  # nothing can lose more than all of itself
    return float, Field(default=getattr(measure, grade), gt=0, lt=1 if is_loss else None)


if TYPE_CHECKING:

    class MeasureLimits(Settings):
        def __getattr__(self, key: str) -> float: ...

else:
    MeasureLimits = create_model(
        "MeasureLimits",
        __base__=Settings,
        __module__=__name__,
        **{
            f"{grade}_{measure.limit_key}": _field(measure, grade)
            for measure in MEASURES.values()
            for grade in GRADES
        },
    )


def limits_in(measure: Measure, *blocks: MeasureLimits) -> LimitPair:
    """Each limit from the first block that sets it, else the measure's default."""

    def limit(grade: str) -> float:
        key = f"{grade}_{measure.limit_key}"
        given = (getattr(block, key) for block in blocks if key in block.model_fields_set)
        return next(given, getattr(measure, grade))

    return LimitPair(*map(limit, GRADES))


def check_order(*blocks: MeasureLimits, place: str = "") -> None:
    for measure in MEASURES.values():
        warning, critical = limits_in(measure, *blocks)
        if warning > critical:
            raise ValueError(
                f"{place}warning_{measure.limit_key} ({warning:g}) is above "
                f"critical_{measure.limit_key} ({critical:g}). "
                "Set both, with the warning the lower."
            )
