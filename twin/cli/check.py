"""`rotwin check`: try the settings against the sources, writing nothing."""

from pathlib import Path

import pandas as pd

from connectors.errors import SourceError
from twin.cli.common import note, printable, show
from twin.cli.shapes import print_shapes
from twin.errors import SettingsError, UserError
from twin.pipeline.ingest.probe import probe
from twin.pipeline.job import Job
from twin.pipeline.normalise.sources import unknown_tags
from twin.plant import Signal, State
from twin.plant.base import name_key
from twin.plant.policies import load_policies
from twin.plant.signals import signals_in, state_code
from twin.store.readings import known_tags


def check_plant(folder: Path, file: str | None = None) -> int:
    """Print what was found, and give the exit status."""
    job = Job.open(folder)
    plant = job.plant
    label = " (simulated data)" if plant.simulated else ""
    print(
        f"{printable(plant.name)}{label}: {len(plant.trains)} train(s), "
        f"{len(plant.pumps)} pump(s), {len(plant.subsystems)} subsystem(s). "
        f"Times are in {plant.timezone}."
    )
    latest, failures = _probe_sources(job, file)
    rows = [row for key, signal in signals_in(plant) for row in _rows(job, key, signal, latest)]
    if rows:
        show(pd.DataFrame(rows, columns=["signal", "time", "as read", "converted", "remark"]))

    stored = [tag for source in plant.reading_sources for tag in known_tags(job.store, source.name)]
    known = [*stored, *latest["tag"]]
    mistakes = unknown_tags(plant, known) if known or not failures else []
    mistakes += load_policies(folder, plant)[1].values()
    for problem in [*failures, *mistakes]:
        note(f"Error: {problem}")
    if not failures and not mistakes:
        lacking = "a [[trains]] block" if plant.sources else "a source"
        ready = rows or plant.subsystems
        print(f"Next: rotwin refresh {folder}" if ready else f"Next, add {lacking} to plant.toml.")
    return UserError.exit_status if failures else SettingsError.exit_status if mistakes else 0


def _probe_sources(job: Job, file: str | None) -> tuple[pd.DataFrame, list[str]]:
    """Each tag's newest reading, and what went wrong."""
    readings, failures, shown = [], [], False
    for source in job.plant.sources:
        try:
            found = probe(job, source, file or "*")
        except SettingsError:
            raise
        except (UserError, SourceError) as error:
            failures.append(str(error))
            continue
        print(printable(f"Source {source.name}: {found.summary}"))
        print_shapes(found.shapes, job.plant.timezone)
        if found.unshown:
            print(f"  Not shown: {found.unshown:,}. See any with --file NAME.")
        shown |= bool(found.shapes)
        readings += found.latest.to_pylist()
        failures += found.problems
    if file and not shown:
        failures.append(
            f"No readable export is named {file!r}. Give its path from the plant's folder."
        )
    latest = pd.DataFrame(readings, columns=["tag", "time", "value", "good", "text"])
    latest = latest.sort_values("time").set_index(latest.sort_values("time")["tag"].map(name_key))
    return latest[~latest.index.duplicated(keep="last")], failures


def _rows(job: Job, key: str, signal: Signal | State, latest: pd.DataFrame) -> list[list[str]]:
    """A summed signal is one row; each point of a vibration signal has its own."""
    apart = isinstance(signal, Signal) and signal.quantity == "vibration"
    name = key.replace('["', " ").replace('"].signals.', " ").removeprefix("trains ")
    rows = []
    for tags in [(tag,) for tag in signal.tags] if apart else [signal.tags]:
        keys = [name_key(tag) for tag in tags]
        if not set(keys) <= set(latest.index):
            rows.append([name, "", "", "", "no reading"])
            continue
        readings = latest.loc[keys]
        time = f"{readings['time'].min().tz_convert(job.plant.timezone):%Y-%m-%d %H:%M}"
        rows.append([name.removeprefix("pumps "), time, *_described(signal, readings)])
    return rows


def _described(signal: Signal | State, readings: pd.DataFrame) -> list[str]:
    """The value as read, converted, and a remark."""
    words = ", ".join(readings["text"].dropna())
    if not readings["good"].all() or (words and isinstance(signal, Signal)):
        return [words, "", "bad reading"]
    value = readings["value"].sum()
    if isinstance(signal, State):
        return [
            words or f"{value:g}",
            signal.meanings.get(state_code(words or value), "stopped"),
            "",
        ]
    standard, (low, high) = signal.to_standard(value), signal.valid_range
    remark = "" if low <= standard <= high else "out of range: check the unit"
    return [f"{value:.5g} {signal.unit}", f"{standard:.5g} {signal.standard_unit}", remark]
