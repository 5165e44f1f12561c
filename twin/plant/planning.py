"""Settings for costs and planning. The keys for maintenance follow from the list of its kinds."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, create_model, model_validator

from twin.membranes.actions import ACTIONS, CLEANINGS
from twin.plant.base import Name, Settings

MOST_YEARS = 20
MOST_MEMBERS = 2000

if TYPE_CHECKING:

    class WorkCosts(Settings):
        def __getattr__(self, kind: str) -> float: ...

    class DaysOffline(Settings):
        def __getattr__(self, kind: str) -> float: ...

else:
    WorkCosts = create_model(
        "WorkCosts",
        __base__=Settings,
        __module__=__name__,
        **{
            name: (float, Field(default=kind.cost, ge=0))
            for name, kind in ACTIONS.items()
            if kind.cost is not None
        },
    )
    DaysOffline = create_model(
        "DaysOffline",
        __base__=Settings,
        __module__=__name__,
        **{
            name: (
                float,
                Field(default=kind.days_offline, ge=0, le=90 if kind.opens_vessels else 14),
            )
            for name, kind in ACTIONS.items()
            if kind.days_offline is not None
        },
    )


class Chemical(Settings):
    """Dosed into the feed. The dose and the price are both of the pure chemical."""

    name: Name
    dose_mg_l: float = Field(ge=0, le=2000)
    price_per_kg: float = Field(ge=0)

    @property
    def cost_per_m3(self) -> float:
        return self.dose_mg_l / 1000 * self.price_per_kg


class Costs(WorkCosts):
    """`element` is the price of one; labour and each kind of work are for one train, once."""

    currency: str = "USD"
    element: float = Field(default=400, ge=0)
    permutation_labour: float = Field(default=18_400, ge=0)
    energy_per_kwh: float | None = Field(default=None, ge=0)
    feed_per_m3: float = Field(default=0, ge=0)  # intake and pretreatment
    concentrate_per_m3: float = Field(default=0, ge=0)  # disposal
    chemicals: tuple[Chemical, ...] = ()
    lost_water_per_m3: float | None = Field(default=None, ge=0)  # of demand that is not met

    @model_validator(mode="after")
    def _no_default_undercuts(self) -> Self:
        """A cleaning with no price follows those that have one, and is never the cheaper."""
        given = {kind: getattr(self, kind) for kind in CLEANINGS if kind in self.model_fields_set}
        for kind in CLEANINGS.keys() - given if given else ():
            own = ACTIONS[kind].cost or 0
            # Set past the model's freeze, and not marked as given.
            vars(self)[kind] = max(
                price * max(own / (ACTIONS[other].cost or 1), 1) for other, price in given.items()
            )
        return self

    @property
    def chemicals_per_m3(self) -> float:
        """Of feed."""
        return sum(chemical.cost_per_m3 for chemical in self.chemicals)

    @property
    def of_work(self) -> dict[str, float]:
        return {kind: getattr(self, kind) for kind in WorkCosts.model_fields}


class Planning(Settings):
    horizon_years: int = Field(default=5, ge=1, le=MOST_YEARS)
    members: int = Field(default=200, ge=20, le=MOST_MEMBERS)
    max_risk: float = Field(default=0.1, ge=0, le=1)
    max_cleanings_per_year: int = Field(default=3, ge=0, le=26)
    permutation_months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = (11, 12, 1, 2, 3)
    days_offline: DaysOffline = DaysOffline()
    plan_per_train: bool = True
    policy: str | None = Field(default=None, min_length=1)  # the plan in force
    compare_policies: Literal["daily", "weekly"] | None = None  # by default, by the plant's size
