"""The steps that look ahead: the outlook, policies, the advice, and the optimiser."""

from twin.pipeline.operation import MODEL_TABLES
from twin.pipeline.step import Step

POLICY_FILES = "policies/*.[tT][oO][mM][lL]"
_TWIN = (
    "twin_daily",
    "twin_parameters",
    "twin_fit",
    "twin_alternatives",
    "feed_water",
    "feed_parameters",
    "blooms",
    "distributions",
)
_RECORD = (
    *_TWIN,
    "maintenance_events",
    "residue",
    "stage_levels",
    "stage_measures",
    "demand_weeks",
)

FORECAST = Step(
    "forecast",
    "twin.pipeline.planning.steps:forecast_stages",
    reads=_RECORD,
    writes=("forecasts",),
    revision=7,
)
OUTLOOK = Step(
    "outlook",
    "twin.pipeline.planning.steps:find_outlook",
    reads=_RECORD,
    writes=("outlook",),
    revision=3,
)
POLICIES = Step(
    "policies",
    "twin.pipeline.planning.steps:compare_policies",
    reads=_RECORD,
    writes=(
        "projections",
        "socket_projections",
        "policy_summary",
        "policy_trains",
        "past_practice",
        "policy_years",
        "policy_risk",
        "policy_schedule",
    ),
    files=(POLICY_FILES,),
    revision=3,
)
ADVICE = Step(
    "advice",
    "twin.pipeline.planning.advice:advise_trains",
    reads=(
        *_RECORD,
        "train_daily",
        "work_orders",
        "watch_daily",
        "vessel_profiles",
        "scaling_daily",
        "optimised_plan",
        "forecasts",
    ),
    writes=("next_work", "work_list", "plan_years", "plan_in_force", "optimised_work"),
    files=("cleanings.toml", POLICY_FILES),
    revision=2,
)
AUDIT = Step(
    "audit",
    "twin.pipeline.planning.audit:audit_cleanings",
    over="train",
    reads=(
        "train_daily",
        "stage_measures",
        "work_orders",
        "operating_points",
        "train_references",
        "stage_state",
    ),
    writes=("cleaning_results",),
    files=("cleanings.toml",),
)
CAPACITY = Step(
    "capacity",
    "twin.pipeline.planning.capacity:find_capacity",
    reads=tuple(dict.fromkeys((*_RECORD, *MODEL_TABLES))),
    writes=("train_capacity",),
    files=(POLICY_FILES,),
)
OPTIMISE = Step(
    "optimise",
    "twin.pipeline.planning.steps:optimise_plan",
    reads=_RECORD,
    writes=("optimised_plan", "optimiser_frontier", "optimiser_limits"),
)

STEPS: tuple[Step, ...] = (FORECAST, OUTLOOK, POLICIES, ADVICE, AUDIT, CAPACITY)
ON_DEMAND: tuple[Step, ...] = (OPTIMISE,)
