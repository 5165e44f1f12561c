"""The pumps that feed a simulated plant's trains."""

from dataclasses import dataclass

import numpy as np

CURVE_SPEED_HZ = 60


@dataclass(frozen=True)
class PumpSet:
    """Like pumps. All sets have one curve, stretched in flow and in head."""

    prefix: str
    subsystem: str
    density_kg_m3: int
    flow_scale: float = 1
    head_scale: float = 1

    def names(self, count: int) -> list[str]:
        return [f"{self.prefix}-{number}" for number in range(1, count + 1)]

    @property
    def curve_flow_m3h(self) -> np.ndarray:
        return np.arange(600, 2101, 300) * self.flow_scale

    def head_m(self, flow_m3h: np.ndarray) -> np.ndarray:
        return (165 - 1.15e-5 * (flow_m3h / self.flow_scale) ** 2) * self.head_scale

    def efficiency(self, flow_m3h: np.ndarray) -> np.ndarray:
        return 0.86 - 1.6e-7 * (flow_m3h / self.flow_scale - 1600) ** 2


BOOSTER_PUMPS = PumpSet("HPB", "HP booster pumps", 1025)
FEED_PUMPS = PumpSet("FP", "Feed pumps", 1000, flow_scale=0.35, head_scale=0.3)
pump_names = BOOSTER_PUMPS.names
