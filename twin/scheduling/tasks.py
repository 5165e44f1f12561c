"""What Airflow's tasks ask of ro-twin. Run as a program, it answers one request given as JSON.

DAG files that users have written outlive releases, so the form of a request must not change.
"""

import json
import sys
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from twin.errors import SettingsError, UserError
from twin.pipeline import refresh
from twin.pipeline.job import Job
from twin.pipeline.step import subjects_of
from twin.plant import load_plant
from twin.scheduling.description import CYCLES, graphs
from twin.store.runs import Outcome

OUTDATED = (
    "This DAG file is from another release of ro-twin, so `publish` ran all the steps itself. "
    "Write it again with `rotwin airflow --write-dag`."
)


def answer(request: dict[str, Any]) -> dict[str, Any]:
    """A `value` and `warnings`, or an `error`, with `stop` if the run must not go on."""
    try:
        return _answer(Path(request["folder"]), request)
    except UserError as error:
        return {"error": str(error), "stop": isinstance(error, SettingsError)}


def _answer(folder: Path, request: dict[str, Any]) -> dict[str, Any]:
    match request:
        case {"task": "begin"}:
            return {"value": refresh.begin(folder).run}
        case {"task": "subjects", "over": over}:
            return {"value": subjects_of(load_plant(folder), over)}
        case {"task": "report"}:  # its libraries are slow to import, and no other task needs them
            return {"value": list(map(str, resolve_name("app.report:write_report")(folder)))}
        case {"task": task, "cycle": cycle, "graph": graph} if graph != graphs()[cycle]:
            return _all_steps(folder, cycle) if task == "publish" else {}
        case {"task": "step", "run": run, "step": step, "subject": subject}:
            outcome = refresh.run_step(Job.open(folder, run=run), step, subject)
            return {"value": {"rows": outcome.rows, "seconds": outcome.seconds}} | _error([outcome])
        case {"task": "publish", "run": run, "cycle": cycle}:
            return {"warnings": refresh.finish(Job.open(folder, run=run), alert=cycle == "daily")}
    raise UserError("The DAG file is damaged. Write it again with `rotwin airflow --write-dag`.")


def _all_steps(folder: Path, cycle: str) -> dict[str, Any]:
    only = None if cycle == "daily" else [step.name for step in CYCLES[cycle]]
    summary = refresh.refresh(folder, only=only)
    return {"warnings": [OUTDATED, *summary.warnings]} | _error(summary.outcomes)


def _error(outcomes: list[Outcome]) -> dict[str, str]:
    failures = [f"{o.stage} failed for {o.subject}: {o.message}" for o in outcomes if o.failed]
    return {"error": "\n".join(failures)} if failures else {}


if __name__ == "__main__":
    print(json.dumps(answer(json.load(sys.stdin))))
