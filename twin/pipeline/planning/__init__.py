"""The steps that look ahead: the outlook, the comparison of policies, and the optimiser."""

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
    "maintenance_events",
)

OUTLOOK = Step(
    "outlook",
    "twin.pipeline.planning.steps:look_ahead",
    reads=_TWIN,
    writes=("outlook",),
)
POLICIES = Step(
    "policies",
    "twin.pipeline.planning.steps:compare_policies",
    reads=_TWIN,
    writes=(
        "projections",
        "socket_projections",
        "policy_summary",
        "policy_years",
        "policy_risk",
        "policy_schedule",
    ),
    files=("policies/*",),
)
OPTIMISE = Step(
    "optimise",
    "twin.pipeline.planning.steps:optimise_plan",
    reads=_TWIN,
    writes=("optimised_plan", "optimiser_frontier", "optimiser_limits", "optimised_work"),
)

STEPS: tuple[Step, ...] = (OUTLOOK, POLICIES)
ON_DEMAND: tuple[Step, ...] = (OPTIMISE,)
