"""Saturation at any recovery, and the highest recovery that the antiscalant allows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from twin.physics.chemistry import MINERALS, SULFURIC, Acid, Concentrating, speciate
from twin.physics.ions import Analysis, dissolved_solids_mg_l
from twin.physics.march import POLARISATION
from twin.stats.arrays import Array

# Ratios to saturation that are commonly quoted for a feed with antiscalant. Silica is at the upper
# end, which needs an inhibitor made for it; no antiscalant is counted on to hold phosphate.
TYPICAL_LIMITS = {
    "calcite": 10**1.8,
    "gypsum": 2.3,
    "barite": 60.0,
    "celestite": 8.0,
    "fluorite": 120.0,
    "silica": 1.5,
    "calcium_phosphate": 1.0,
}
MOST_RECOVERY = 0.97
FIGURES = (*MINERALS, "ph", "dose_meq_l", "osmotic_bar", "conductivity_us_cm")
_MOST_TDS_MG_L = 150_000  # no membrane concentrates further
_FACTORS, _FINE = 5, 64
_TEMPERATURES_C = (12.0, 31.0)
PH_NODES = (5.8, 6.55, 7.3, 8.05, 8.8)  # for a feed whose pH varies


def limit_indices(supplier: Mapping[str, float | None]) -> Array:
    """Each mineral's limit as a saturation index: the supplier's, else the typical one."""
    return np.log10([supplier.get(name) or TYPICAL_LIMITS[name] for name in MINERALS])


def wall_factor(stage_recovery: ArrayLike, elements: int) -> Array:
    """How much saltier the last element's wall is than the stage's concentrate.

    With recoveries that fall along a vessel as in van Rooij (2022, section 6.1), the last
    element's is the vessel's over the number of elements.
    """
    return np.exp(POLARISATION * np.asarray(stage_recovery) / elements)


class Exposure(NamedTuple):
    """How a train runs, in arrays of one length."""

    recovery: Array
    temperature_c: Array
    strength: Array  # the feed's salts, as a multiple of the analysis's
    wall: Array  # `wall_factor`
    feed_ph: Array  # NaN: the analysis's


class Saturation(NamedTuple):
    """The first three are shaped (rows, minerals), and NaN for a mineral that is left out."""

    concentrate_index: Array
    wall_index: Array
    max_recovery: Array  # NaN too where no recovery brings the mineral to its limit
    concentrate_ph: Array
    dose_meq_l: Array

    def highest(self) -> tuple[np.ndarray, Array]:
        """By row, the mineral that sets the highest recovery, and that; "" and 1 if none does."""
        each = np.nan_to_num(self.max_recovery, nan=1)
        least = each.min(axis=1)
        return np.where(least < 1, np.array(list(MINERALS))[each.argmin(axis=1)], ""), least


@dataclass(frozen=True)
class SaturationGrid:
    """One analysis, solved at a few concentrations, temperatures and feed pHs.

    A solution takes milliseconds, so days and recoveries are interpolated between these.
    """

    most_factor: float
    feed_ph: Array  # rising; NaN alone stands for the analysis's own
    solved: Array  # shaped (pH, temperature, factor, FIGURES), or flat

    @classmethod
    def of(cls, analysis: Analysis, feed_ph: Sequence[float] = (), acid: Acid = SULFURIC) -> Self:
        tds = max(dissolved_solids_mg_l(analysis), 1)
        most = float(np.clip(_MOST_TDS_MG_L / tds, 1.5, 1 / (1 - MOST_RECOVERY)))
        factors = np.geomspace(1, most, _FACTORS)
        phs: list[float | None] = [*sorted(feed_ph)] or [None]
        conditions = [
            Concentrating(f, t, ph) for ph in phs for t in _TEMPERATURES_C for f in factors
        ]
        solved = speciate(analysis, conditions, acid)[list(FIGURES)].to_numpy()
        return cls(most, np.array(phs, float), solved)

    def strength(self, conductivity_ratio: ArrayLike) -> Array:
        """The multiple of the analysis's salts that has this multiple of its conductivity."""
        logs = np.log(self._by_node[len(self.feed_ph) // 2, :, :, -1].mean(axis=0))
        slope = np.diff(logs[:2]) / self._nodes[1]
        ratio = np.log(conductivity_ratio)
        return np.exp(
            np.where(ratio > 0, np.interp(ratio, logs - logs[0], self._nodes), ratio / slope)
        )

    def at_25c(self, figure: str, factor: float) -> float:
        """A figure that grows nearly in step with concentration."""
        by_warmth = _lagrange(np.array([25.0]), np.array(_TEMPERATURES_C))
        values = by_warmth @ self._by_node[len(self.feed_ph) // 2, :, :, FIGURES.index(figure)]
        return float(np.exp(np.interp(np.log(factor), self._nodes, np.log(values[0]))))

    def saturation(self, exposure: Exposure, limits: Array) -> Saturation:
        # A feed that is stronger at the same pH has more CO2 than one concentrated so far.
        feed_ph = exposure.feed_ph - np.log10(exposure.strength)
        curves = self._curves(feed_ph, exposure.temperature_c)
        step, count = self._nodes[-1] / (_FINE - 1), len(MINERALS)
        rows = np.arange(len(curves))

        def at(factor: Array) -> Array:
            place = np.log(factor) / step
            left = np.clip(place.astype(int), 0, _FINE - 2)
            below, above = curves[rows, left], curves[rows, left + 1]
            return below + (above - below) * (place - left)[:, None]

        factor = exposure.strength / (1 - exposure.recovery)
        concentrate, wall = at(factor), at(factor * exposure.wall)
        excess = curves[:, :, :count] - limits
        right = np.maximum((excess > 0).argmax(axis=1), 1)[:, None]
        below, above = (np.take_along_axis(excess, i, axis=1)[:, 0] for i in (right - 1, right))
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            reached = np.exp((right[:, 0] - above / (above - below)) * step)
            highest = 1 - (exposure.strength * exposure.wall)[:, None] / reached
        highest = np.where((excess > 0).any(axis=1), highest.clip(0, MOST_RECOVERY), np.nan)
        return Saturation(
            concentrate[:, :count], wall[:, :count], highest, *concentrate[:, count:-2].T
        )

    @property
    def _nodes(self) -> Array:
        return np.linspace(0, np.log(self.most_factor), _FACTORS)

    @property
    def _by_node(self) -> Array:
        return self.solved.reshape(len(self.feed_ph), len(_TEMPERATURES_C), _FACTORS, len(FIGURES))

    def _curves(self, feed_ph: Array, temperature_c: Array) -> Array:
        """Each row's figures against concentration, shaped (rows, _FINE, FIGURES)."""
        by_ph = np.ones((len(feed_ph), 1))
        if len(self.feed_ph) > 1:
            by_ph = _lagrange(feed_ph.clip(self.feed_ph[0], self.feed_ph[-1]), self.feed_ph)
        by_warmth = _lagrange(temperature_c, np.array(_TEMPERATURES_C))
        at_nodes = np.einsum("rp,rt,ptcf->rcf", by_ph, by_warmth, self._by_node)
        return _lagrange(np.linspace(0, self._nodes[-1], _FINE), self._nodes) @ at_nodes


def _lagrange(x: Array, nodes: Array) -> Array:
    """The weights of values at `nodes` that give their polynomial at `x`."""
    x, nodes = x - nodes.mean(), nodes - nodes.mean()
    return np.vander(x, len(nodes)) @ np.linalg.inv(np.vander(nodes))
