"""The daily steps that a new plan changes, so that they can run at once."""

from twin.pipeline.plan import STEPS
from twin.pipeline.planning import OPTIMISE, POLICY_FILES
from twin.pipeline.step import Step, upstream


def _with_those_after(*firsts: Step) -> tuple[Step, ...]:
    steps: list[Step] = []
    for step in STEPS:
        if step in firsts or upstream(step, [*firsts, *steps]):
            steps.append(step)
    return tuple(steps)


AFTER_POLICIES = _with_those_after(*(step for step in STEPS if POLICY_FILES in step.files))
AFTER_OPTIMISER = _with_those_after(OPTIMISE)
