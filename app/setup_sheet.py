"""A plant's settings beside a sample of its exports, as the Set-up screen shows them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from markupsafe import Markup

from app.charts.sketch import Callout, sketch, stage_boxes
from app.markup import Listing
from app.view import View
from twin.guess import Column, guess_plant
from twin.guess.headings import read_heading
from twin.guess.results import Place
from twin.guess.states import MOST_CODES, codes_in
from twin.guess.worksheet import NOT_NEEDED, median, upper_level
from twin.pipeline.edits.toml_files import read_document
from twin.pipeline.setup.files import files_of, sample_of, unused
from twin.pipeline.setup.marks import ASSUMED, CHECK
from twin.pipeline.setup.outline import Tagged, outline_of
from twin.pipeline.setup.questions import MarkedLine, Question, marked_lines, open_questions
from twin.pipeline.setup.sample import ExportSample
from twin.plant import Plant, Train
from twin.plant.assets import fill_in
from twin.plant.base import name_key
from twin.plant.settings import SETTINGS_FILE
from twin.plant.sources import FileSource
from twin.store.files import stamp_of

_PLOTTED = 60
_NAMES = {"dp": "Drop", "npd": "NPD", "temperature": "Temp.", "conductivity": "Cond.", "tds": "TDS"}


@dataclass(frozen=True)
class SetupSheet:
    """`blocks` are as plant.toml has them: one with `ids` stands for several trains."""

    plant: Plant
    blocks: list[Train]
    marks: list[MarkedLine]
    questions: list[Question]
    sample: ExportSample
    reasons: dict[str, str]

    @classmethod
    def of(cls, view: View) -> Self:
        document = read_document(view.folder / SETTINGS_FILE)
        blocks = [Train.model_validate(block) for block in document.unwrap().get("trains", [])]
        files = [(path, stamp_of(path)) for path in files_of(view.folder, FileSource).values()]
        sampled = _sampled(view.folder, repr((files, view.plant.sources)))
        return cls(
            view.plant, blocks, [*marked_lines(document)], open_questions(document), *sampled
        )

    @cached_property
    def columns(self) -> dict[str, Column]:
        return {name_key(column.tag): column for column in self.sample.columns}

    def _column(self, block: Train | None, tag: str) -> Column | None:
        return self.columns.get(
            name_key(fill_in(tag, block.ids[0]) if block and block.ids else tag)
        )

    def tags(self, block: Train | None, kept: Sequence[str]) -> list[str]:
        """To choose from. For like trains, a tag that each one has stands once, with {id}."""
        tags = [column.tag for column in self.sample.columns]
        if block and block.ids:
            tags = [self._general(tag, block.ids) for tag in tags]
        return [*dict.fromkeys([*kept, *tags])]

    def _general(self, tag: str, ids: Sequence[str]) -> str:
        for unit_id in ids:
            pattern = tag.replace(unit_id, "{id}", 1)
            others = (name_key(fill_in(pattern, each)) for each in ids)
            if pattern != tag and all(each in self.columns for each in others):
                return pattern
        return tag

    def unit_of(self, block: Train | None, tag: str) -> str | None:
        column = self._column(block, tag)
        return read_heading(column.tag, column.unit).unit if column else None

    def codes(self, block: Train | None, tag: str) -> list[str]:
        column = self._column(block, tag)
        return sorted(set(codes_in(column)) - {""})[:MOST_CODES] if column else []

    def _marks_of(self, block: Train) -> list[MarkedLine]:
        return [
            line for line in self.marks if line.keys[0] == "trains" and line.owner == block.name
        ]

    def summary(self, block: Train | None) -> str:
        if block is None:
            return "Choose its signals below."
        kinds = {line.kind for line in self._marks_of(block)}
        said = [
            f"For the trains {', '.join(block.ids)}; the first is shown." if block.ids else "",
            "Figures are usual values while it runs, in the export's units.",
            "Amber marks what the export cannot settle." * (CHECK in kinds),
        ]
        return " ".join(filter(None, said))

    def sketch(self, block: Train) -> Markup:
        signals, marks = outline_of(block).signals, self._marks_of(block)
        values = {place: self._values(block, signal) for place, signal in signals.items()}
        flows = [each for (_, name), each in values.items() if "flow" in name and len(each)]
        running = np.all([each > 0.25 * upper_level(each) for each in flows], axis=0)
        doubted = {(line.stage, line.keys[-1]) for line in marks if line.kind == CHECK}
        callouts = {
            place: _callout(
                place,
                signals[place],
                each[running].ravel() if len(each) else each,
                place in doubted,
            )
            for place, each in values.items()
        }
        assumed = {max(line.stage, 1) for line in marks if line.kind == ASSUMED}
        boxes = [
            box._replace(lines=[*box.lines, *["(assumed)"] * (stage in assumed)])
            for stage, box in enumerate(stage_boxes(block), 1)
        ]
        return sketch(boxes, callouts)

    def _values(self, block: Train | None, signal: Tagged) -> np.ndarray:
        columns = [self._column(block, tag) for tag in signal.tags]
        return np.sum([c.values for c in columns if c], axis=0) if all(columns) else np.empty(0)

    def level(self, block: Train | None, signal: Tagged) -> float:
        """What it reads while its train runs. NaN if the sample lacks it."""
        return upper_level(self._values(block, signal))

    def unplaced(self) -> list[str]:
        """The unused columns that look like a train's, and that no other stands in for."""
        tags = [column.tag for column in unused(self.sample.columns, self.plant)]
        return [
            tag for tag in tags if (why := self.reasons.get(tag)) and not why.startswith(NOT_NEEDED)
        ]

    def left_over(self) -> Listing:
        rows = [
            (each.tag, _figure(median(each.values)), self.reasons.get(each.tag, ""))
            for each in unused(self.sample.columns, self.plant)
        ]
        columns = {"Column": lambda r: r.tag, "Median": lambda r: r.usual, "Why": lambda r: r.why}
        return Listing(
            "Columns left over", pd.DataFrame(rows, columns=["tag", "usual", "why"]), columns
        )


@lru_cache(maxsize=1)
def _sampled(folder: Path, version: str) -> tuple[ExportSample, dict[str, str]]:
    sample = sample_of(folder)
    return sample, guess_plant(sample.columns).left_over


def _callout(place: Place, signal: Tagged, values: np.ndarray, doubted: bool) -> Callout:
    quantity, usual = place[1].rpartition("_")[2], _figure(median(values))
    name = _NAMES.get(quantity, quantity.capitalize())
    if place[0] > 1 and place[1] == "feed_pressure":
        name = "Inlet"  # it shares its pipe with the outlet of the stage before
    trend = [median(part) for part in np.array_split(values, min(_PLOTTED, len(values) or 1))]
    value = f"{usual} {signal.unit}" if usual else signal.unit
    return Callout(name, value, " + ".join(signal.tags), "warning" if doubted else "", trend)


def _figure(value: float) -> str:
    return "" if np.isnan(value) else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
