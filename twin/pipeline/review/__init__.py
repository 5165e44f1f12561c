"""The step that keeps the plant's books: its months, its budget, and its cleaning recipes."""

from twin.pipeline.job import Job, Result
from twin.pipeline.planning import POLICIES
from twin.pipeline.step import Step


def review(job: Job, _: str) -> Result:
    from twin.pipeline.review import budget, months, recipes

    daily = job.table("train_daily")
    if daily.empty:
        return Result()
    tables = {"monthly": months.monthly(job, daily), "recipe_results": recipes.compared(job)}
    return Result(tables | budget.budget(job, daily))


_OWN = ("train_daily", "maintenance_events", "plan_years", "cleaning_results")
STEPS: tuple[Step, ...] = (
    Step(
        "review",
        review,
        reads=tuple(dict.fromkeys((*_OWN, *POLICIES.reads))),  # the planner prices past work
        writes=("monthly", "budget", "budget_years", "recipe_results"),
        revision=3,
    ),
)
