"""A stage's figures by hour, from its streams. Each is given if the streams allow it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from twin.membranes.normalise import lumped
from twin.membranes.normalise.baseline import Window
from twin.membranes.normalise.design import Readings, TrainDesign, key, of_stage
from twin.membranes.normalise.hydraulics import permeate_bar
from twin.membranes.normalise.salinity import FEED, PERMEATE, recovery_of
from twin.physics import march
from twin.physics.water import (
    PERMEATE_TDS_PER_CONDUCTIVITY,
    STANDARD_C,
    Water,
    temperature_correction,
    viscosity_mpa_s,
)
from twin.stats.arrays import Array

LEAST_FLOW_SHARE = 0.25  # of the reference; below it the correction would only magnify noise
LEAST_DRIVING_SHARE = 0.05  # of the feed pressure; less is lost in the instruments' error


@dataclass(frozen=True)
class Normaliser:
    """`streams` has every stream that is determined; `measured` lacks those that are assumed.

    A feed's conductivity is assumed while its meter is out, and a drop if there is no meter.
    """

    design: TrainDesign
    window: Window
    water: Water
    measured: Readings
    streams: Readings

    def reference_flows_m3h(self, stage: int) -> tuple[float, float]:
        """The feed and concentrate flow. The stages share the train's as they did at baseline."""
        design, flows = self.design, self.streams
        if not {"feed_flow", "concentrate_flow"} <= set(flows):
            names = [key(stage, flow) for flow in ("feed_flow", "concentrate_flow")]
            inlet, outlet = (self.window.level(name, flows[name]) for name in names)
            return inlet, outlet
        feed = design.reference_feed_m3h or self._level("feed_flow")
        concentrate = design.reference_concentrate_m3h or self._level("concentrate_flow")

        def after(stage: int) -> float:
            if stage in (0, len(design.banks)):
                return concentrate if stage else feed
            to_come = flows[key(stage, "concentrate_flow")] - flows["concentrate_flow"]
            share = self.window.level(key(stage, "to_come"), to_come / flows["permeate_flow"])
            return concentrate + share * (feed - concentrate)

        return (after(stage - 1), after(stage)) if stage else (feed, concentrate)

    def reference_c(self) -> float:
        given = self.design.reference_temperature_c
        if given is None:
            return self._level("temperature") if "temperature" in self.streams else np.nan
        return given

    def figures(self, stage: int) -> dict[str, Array]:
        own, measured = of_stage(self.streams, stage), of_stage(self.measured, stage)
        figures = {"npd_bar": self.streams["npd"]} if "npd" in self.streams else {}
        recovery = recovery_of(self.streams, stage)
        if recovery is not None:
            reference_flow = sum(self.reference_flows_m3h(stage))
            flow = own["feed_flow"] + own["concentrate_flow"]
            steady = np.isfinite(recovery) & (flow >= LEAST_FLOW_SHARE * reference_flow)
            figures |= {
                "recovery": recovery,
                "flux_lmh": own["permeate_flow"] * 1000 / self.design.banks[stage - 1].area_m2,
                "feed_m3h": own["feed_flow"],
                "permeate_m3h": own["permeate_flow"],
            }
            if "dp" in measured and "npd" not in self.streams:
                flow_ratio = reference_flow / np.where(steady, flow, np.nan)
                figures["npd_bar"] = lumped.normalised_dp_bar(
                    own["dp"], flow_ratio, self._viscosity_ratio(), self.design.flow_exponent
                )
            if FEED in own and "feed_pressure" in own:
                figures["normalised_permeate_m3h"] = self._permeate_flow(stage, recovery)
                figures |= self._permeabilities(stage, steady)
            if FEED in own and PERMEATE in own:
                figures["normalised_salt_passage"] = self.salt_passage(stage)
        if "npd_bar" in figures:
            figures["npd_bar"] = np.where(figures["npd_bar"] > 0, figures["npd_bar"], np.nan)
            if "dp" in measured:
                figures["dp_bar"] = np.where(figures["npd_bar"] > 0, own["dp"], np.nan)
        if "recovery" in self.streams and len(self.design.banks) == 1:
            figures["recovery"] = self.streams["recovery"]
        shown = {"feed_bar": "feed_pressure", "feed_us_cm": FEED, "permeate_us_cm": PERMEATE}
        return figures | {name: measured[s] for name, s in shown.items() if s in measured}

    def salt_passage(self, stage: int) -> Array:
        """Of a stage, or of the whole train."""
        feed, concentrate = self.reference_flows_m3h(stage)
        recovery = recovery_of(self.streams, stage)
        factor = lumped.concentration_factor(np.nan if recovery is None else recovery)
        return lumped.normalised_salt_passage(
            self.measured[key(stage, PERMEATE)] / (self.measured[key(stage, FEED)] * factor),
            (feed - concentrate) / self.streams[key(stage, "permeate_flow")],
            self._tcf_ratio(),
        )

    def duty(self, stage: int, streams: Readings) -> march.StageDuty:
        own = of_stage(streams, stage)
        return march.StageDuty(
            own["feed_flow"],
            own[FEED] * self.water.tds_per_conductivity,
            own["feed_pressure"],
            own["dp"],
            permeate_bar(streams, stage),
            own.get("temperature", STANDARD_C),
        )

    def permeate_tds_mg_l(self, stage: int, streams: Readings) -> Array | float:
        """Where it is not known, the baseline's will do: water permeability barely feels it."""
        name = key(stage, PERMEATE)
        if name not in streams:
            return 0.0
        usual = np.nan_to_num(self._level(name))
        known = np.where(np.isnan(streams[name]), usual, streams[name])
        return known * PERMEATE_TDS_PER_CONDUCTIVITY

    def point(self, stage: int, figures: Readings) -> tuple[ArrayLike, ...]:
        """By hour, what `Points` holds of this stage."""
        streams, duty = self.streams, self.duty(stage, self.streams)
        is_metered = key(stage, PERMEATE) in streams
        return (
            *(duty.feed_m3h, figures["permeate_m3h"], duty.feed_bar, duty.dp_bar),
            *(duty.permeate_bar, duty.feed_tds_mg_l),
            self.permeate_tds_mg_l(stage, streams) if is_metered else np.nan,
            *(figures.get("npd_bar", np.nan), duty.temperature_c, streams.get("recycle_flow", 0.0)),
        )

    def _permeabilities(self, stage: int, steady: np.ndarray) -> dict[str, Array]:
        made = np.where(steady, self.streams[key(stage, "permeate_flow")], np.nan)
        a, b = march.permeabilities(
            self.design.banks[stage - 1],
            self.water,
            self.duty(stage, self.streams),
            made,
            self.permeate_tds_mg_l(stage, self.streams),
        )
        driving_bar = made * 1000 / self.design.banks[stage - 1].area_m2 / a
        is_sure = driving_bar >= LEAST_DRIVING_SHARE * self.streams[key(stage, "feed_pressure")]
        a, b = np.where(is_sure, [a, b], np.nan)
        measured = of_stage(self.measured, stage)
        if PERMEATE not in measured:
            return {"permeability_lmh_bar": a}
        b = np.where(measured[PERMEATE] * measured[FEED] > 0, b, np.nan)
        return {"permeability_lmh_bar": a, "salt_permeability_lmh": b}

    def _permeate_flow(self, stage: int, recovery: Array) -> Array:
        duty, made = self.duty(stage, self.streams), self.streams[key(stage, "permeate_flow")]
        mean_tds = np.asarray(duty.feed_tds_mg_l) * lumped.concentration_factor(recovery)
        osmotic = lumped.makers_osmotic_bar(mean_tds, duty.temperature_c)
        driving = lumped.driving_pressure_bar(
            duty.feed_bar, duty.dp_bar, duty.permeate_bar, osmotic
        )
        driving, tcf_ratio = np.where(driving > 0, driving, np.nan), self._tcf_ratio()
        feed, concentrate = self.reference_flows_m3h(stage)
        # The pressure at which the baseline's membranes would give the reference flow.
        needed = driving * (feed - concentrate) / made / tcf_ratio
        reference = self.window.level(key(stage, "driving_pressure"), needed)
        return lumped.normalised_permeate_m3h(made, reference / driving, tcf_ratio)

    def _level(self, name: str) -> float:
        return self.window.level(name, self.measured[name])

    def _viscosity_ratio(self) -> Array | float:
        if "temperature" not in self.streams:
            return 1.0
        return viscosity_mpa_s(self.reference_c()) / viscosity_mpa_s(self.streams["temperature"])

    def _tcf_ratio(self) -> Array | float:
        if "temperature" not in self.streams:
            return 1.0
        now = temperature_correction(self.streams["temperature"])
        return temperature_correction(self.reference_c()) / now
