"""A train's saturation on its last running day, or with something changed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from twin.chemistry.minerals import REMEDIES, level_words, limit_words, points
from twin.chemistry.scaling import MOST_RECOVERY, Exposure, Saturation, SaturationGrid
from twin.errors import UserError
from twin.findings.finding import listed
from twin.physics.chemistry import CAUSTIC_MG_PER_MEQ, MINERALS
from twin.pipeline.chemistry.feed import AnalysedFeed
from twin.pipeline.chemistry.points import dosed_acid
from twin.plant import Plant, Train
from twin.stats.arrays import Array

Read = Callable[[str, str], pd.DataFrame]  # a published table's rows of one train


def published_feed(
    plant: Plant, train: Train, read: Read, as_of: pd.Timestamp | None = None
) -> AnalysedFeed | None:
    """None unless the train has an analysis and a running day, up to `as_of`."""
    if not plant.lab_sources:
        return None
    tables = [read(name, train.name) for name in ("feed_analyses", "train_daily", "stage_measures")]
    tables = [rows if as_of is None else rows[rows["day"] <= as_of] for rows in tables]
    feed = AnalysedFeed.of(plant, train, *(rows.sort_values("day") for rows in tables))
    return feed if feed and len(feed.days) else None


@dataclass(frozen=True)
class Scaling:
    """`day` is one row of the feed's days, as asked. `dose_meq_l` is acid beyond today's."""

    feed: AnalysedFeed
    day: pd.DataFrame
    grid: SaturationGrid
    dose_meq_l: float = 0.0

    @cached_property
    def found(self) -> Saturation:
        return self.at()

    def at(self, **changed: Array) -> Saturation:
        """With some fields of `Exposure` going through arrays."""
        fields = (changed.get(name, self.day[name].to_numpy()) for name in Exposure._fields)
        return self.grid.saturation(Exposure(*np.broadcast_arrays(*fields)), self.feed.limits)

    def rows(self) -> pd.DataFrame:
        """As those of scaling_daily, with the conditions."""
        shown = self.day.iloc[0][["recovery", "temperature_c"]].to_dict()
        shown |= {"feed_ph": self.feed_ph, "concentrate_ph": self.concentrate_ph}
        shown |= {"acid_mg_l": self.dose_meq_l * dosed_acid(self.feed.plant)[0].mg_per_meq}
        rows = self.feed.rows(self.found, self.day).assign(**shown)
        return rows[["train", *rows.columns.drop("train")]]

    @property
    def feed_ph(self) -> float:
        """NaN where neither the analysis nor a signal gives one."""
        is_known = "pH" in self.analysis or np.isfinite(self.grid.feed_ph[0])
        return float(self.day["feed_ph"].iloc[0]) if is_known else np.nan

    @property
    def concentrate_ph(self) -> float:
        is_known = "alkalinity" in self.analysis and np.isfinite(self.feed_ph)
        return float(self.found.concentrate_ph[0]) if is_known else np.nan

    @property
    def analysis(self) -> dict[str, float]:
        return self.feed.analysis(int(self.day["analysis"].iloc[0]))

    def highest(self) -> tuple[str, float]:
        """The mineral that sets the highest recovery, and that recovery; "" and 1 if none does."""
        minerals, highest = self.found.highest()
        return str(minerals[0]), float(highest[0])

    def by_ph(self, feed_ph: Array) -> tuple[np.ndarray, Array, Array]:
        """At each of a few pHs: `highest`, and the acid in meq/L beyond the analysis's."""
        position, strength = int(self.day["analysis"].iloc[0]), self.day["strength"].iloc[0]
        nodes = np.linspace(feed_ph[0], feed_ph[-1], 3) - np.log10(strength)
        grid = self.grid if len(self.grid.feed_ph) > 1 else self.feed.grid(position, tuple(nodes))
        found = replace(self, grid=grid).at(feed_ph=feed_ph)
        return *found.highest(), found.dose_meq_l * strength

    def dose(self) -> tuple[str, float]:
        """The chemical that gives the asked pH, and the change in its dose, in mg/L."""
        acid, dosed = dosed_acid(self.feed.plant)
        mg_l = self.dose_meq_l * acid.mg_per_meq
        if mg_l > 0 or (dosed and dosed.dose_mg_l >= -mg_l):
            return acid.words, mg_l
        return "caustic soda", -self.dose_meq_l * CAUSTIC_MG_PER_MEQ

    def limit(self, mineral: str) -> str:
        index = self.feed.limits[list(MINERALS).index(mineral)]
        return limit_words(mineral, index, self.feed.is_typical(mineral))

    def past_limits(self) -> Iterator[str]:
        for mineral, index, limit in zip(
            MINERALS, self.found.wall_index[0], self.feed.limits, strict=True
        ):
            if index > limit:
                yield (
                    f"On {self.feed.train.name}'s last element, {REMEDIES[mineral].words} is at "
                    f"{level_words(mineral, index)}, past {self.limit(mineral)}."
                )

    def sentences(self) -> Iterator[str]:
        """The highest recovery, the dose, and what they rest on."""
        mineral, highest = self.highest()
        if not mineral:
            reach = min(1 - self.day["strength"].iloc[0] / self.grid.most_factor, MOST_RECOVERY)
            yield f"No mineral reaches its limit up to a recovery of {reach:.0%}."
        elif highest < 0.05:
            yield f"No recovery keeps {REMEDIES[mineral].words} within {self.limit(mineral)}."
        else:
            yield (
                f"The highest safe recovery is {points(highest)}, where {REMEDIES[mineral].words} "
                f"reaches {self.limit(mineral)}."
            )
        if abs(self.dose_meq_l) > 1e-3:
            words, mg_l = self.dose()
            dose = f"{abs(mg_l):.3g} mg/L {'more' if mg_l > 0 else 'less'} {words}"
            yield f"A feed pH of {self.feed_ph:.3g} takes {dose}, as the pure chemical."
        row = self.feed.analyses.iloc[int(self.day["analysis"].iloc[0])]
        yield f'It rests on the analysis of "{row["point"]}" of {row["day"]:%Y-%m-%d}.'
        unjudged = np.array(list(MINERALS))[np.isnan(self.found.wall_index[0])]
        if len(unjudged):
            names = listed(name.replace("_", " ") for name in unjudged)
            yield f"Left out, for want of an ion: {names}."
        if not self.feed.train.signals.temperature and self.day["temperature_c"].iloc[0] == 25:
            yield "With no temperature signal, the water is taken to be at 25 degC."


def scaling_of(
    feed: AnalysedFeed,
    recovery: float | None = None,
    feed_ph: float | None = None,
    temperature_c: float | None = None,
    feed_us_cm: float | None = None,
) -> Scaling:
    """With the newest analysis, which may be later than the last running day."""
    today, newest = feed.days.iloc[-1:], len(feed.analyses) - 1
    grid, sampled = feed.grid(newest), feed.analyses.iloc[newest]
    if today["analysis"].iloc[0] != newest:
        today = today.assign(analysis=newest, strength=1.0)
        if not feed.train.signals.feed_ph and pd.notna(sampled["ph"]):
            today = today.assign(feed_ph=sampled["ph"])
        feed_us_cm = feed_us_cm or (today["feed_us_cm"].iloc[0] if feed.train.fed_by else None)
    asked = {"recovery": recovery, "feed_ph": feed_ph, "temperature_c": temperature_c}
    if feed_us_cm and pd.notna(ratio := feed_us_cm / sampled["sampled_us_cm"]):
        asked["strength"] = float(grid.strength(np.array([ratio]))[0])
    day = today.assign(**{name: value for name, value in asked.items() if value is not None})
    if feed_ph is None:
        return Scaling(feed, day, grid)
    try:
        grid = feed.grid(newest, (feed_ph,))
        before = feed.grid(newest, (today["feed_ph"].iloc[0],))
    except ValueError as error:
        raise UserError(
            f"{feed.train.name}'s feed cannot be brought to pH {feed_ph:g}: {error}."
        ) from None
    doses = [Scaling(feed, day, each).found.dose_meq_l[0] for each in (grid, before)]
    return Scaling(feed, day, grid, (doses[0] - doses[1]) * day["strength"].iloc[0])
