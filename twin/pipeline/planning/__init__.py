"""The steps that look ahead: the outlook, policies, the advice, and the optimiser."""

from twin.pipeline.step import Step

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

OUTLOOK = Step(
    "outlook",
    "twin.pipeline.planning.steps:look_ahead",
    reads=_TWIN,
    writes=("outlook",),
    revision=2,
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
    files=("policies/*.[tT][oO][mM][lL]",),
    revision=3,
)
ADVICE = Step(
    "advice",
    "twin.pipeline.planning.advice:advise_trains",
    reads=("train_daily", "stage_measures", "work_orders", "residue"),
    writes=("next_work",),
    files=("cleanings.toml",),
)
OPTIMISE = Step(
    "optimise",
    "twin.pipeline.planning.steps:optimise_plan",
    reads=_RECORD,
    writes=("optimised_plan", "optimiser_frontier", "optimiser_limits", "optimised_work"),
)

STEPS: tuple[Step, ...] = (OUTLOOK, POLICIES, ADVICE)
ON_DEMAND: tuple[Step, ...] = (OPTIMISE,)
