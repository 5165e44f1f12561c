"""`rotwin forget`."""

from pathlib import Path

from twin.cli.common import note, progress
from twin.errors import UserError
from twin.pipeline.forget import Version, forget
from twin.pipeline.plan import STEPS
from twin.pipeline.refresh import refresh

_MOST_LISTED = 5


def forget_export(folder: Path, file: str, numbers: list[int], undo: bool) -> None:
    versions = forget(folder, file, numbers, undo)
    changed = [each for each in versions if each.changed]
    if not changed:
        print(f"{file} {'counts' if undo else 'is forgotten'} already.")
    for each in changed:
        done = "Brought back" if undo else "Withdrew"
        print(f'{done} {file} in source "{each.source}": {_described(each)}.')
    if not undo and (left := [each for each in versions if not each.forgotten]):
        print("Other versions of it still count, and --version N withdraws one. The latest:")
        print("\n".join(f"  {_described(each)}" for each in left[-_MOST_LISTED:]))
    try:
        with progress() as report:  # naming the steps sends no alerts
            summary = refresh(folder, only=[step.name for step in STEPS], on_progress=report)
    except UserError as error:
        note(f"Saved, but the results will follow only at the next refresh. {error}")
        return
    for failure in summary.failures:
        note(f"Error in {failure.stage} of {failure.subject}: {failure.message}")
    print("Published." + " To take this back, run it again with --undo." * (not undo))


def _described(version: Version) -> str:
    saved = f"{version.saved:%Y-%m-%d %H:%M} UTC"
    return f"version {version.number}, saved {saved}, {version.rows:,} values or records"
