"""Normalising, with the march and energy, against pandas reading the exports into daily means."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import pandas as pd

from twin.demo import write_plant
from twin.pipeline.refresh import refresh

TRAINS, YEARS, ROUNDS = 4, 5, 3


def normalising_seconds(folder):
    shutil.rmtree(folder / "store/cache/trains", ignore_errors=True)
    shutil.rmtree(folder / "store/results", ignore_errors=True)
    began = {}

    def tick(doing, *_):
        began.setdefault(doing.split()[0], process_time())

    steps = ["ingest", "condense", "tags", "normalise"]
    assert not refresh(folder, only=steps, on_progress=tick).failures
    return began["publish"] - began["normalise"]


def daily_means_seconds(folder):
    started = process_time()
    for path in (folder / "historian").glob("*.csv"):
        pd.read_csv(path, index_col=0, parse_dates=True).resample("D").mean(numeric_only=True)
    return process_time() - started


def main():
    with TemporaryDirectory() as scratch:
        write_plant(plant := Path(scratch, "plant"), trains=TRAINS, pumps=0, years=YEARS)
        own = min(normalising_seconds(plant) for _ in range(ROUNDS))
        plain = min(daily_means_seconds(plant) for _ in range(ROUNDS))
    print(f"{TRAINS} trains, hourly for {YEARS} years, in processor time:")
    print(f"  {own / TRAINS:.2f} s a train, {own / plain:.1f} times pandas' daily means")
