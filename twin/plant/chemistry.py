"""Settings for laboratory results and for scaling."""

from typing import Literal

from pydantic import Field

from twin.plant.base import Name, Settings
from twin.plant.sources import BaseSource


class ReportedAs(Settings):
    """What the laboratory counts an analyte as, where its reports do not say."""

    alkalinity: Literal["CaCO3", "HCO3"] | None = None
    silica: Literal["SiO2", "Si"] | None = None
    nitrate: Literal["NO3", "N"] | None = None
    phosphate: Literal["PO4", "P"] | None = None
    ammonium: Literal["NH4", "NH3", "N"] | None = None


class LabSource(BaseSource):
    COLUMNS = ("date", "point", "analyte", "value", "unit", "qualifier", "limit")

    kind: Literal["lab"]
    path: Name
    # The sample point of the trains' feed; or one for each train or `feed_water`, by its name.
    feed_point: Name | dict[Name, Name] | None = None
    basis: ReportedAs = ReportedAs()
    unit: Literal["mg/L", "ug/L", "meq/L", "mmol/L"] | None = None  # of ions that are given none


class SaturationLimits(Settings):
    """Ratios to saturation that the antiscalant holds. A calcite index of 2 is a ratio of 100."""

    calcite: float | None = Field(default=None, gt=0)
    gypsum: float | None = Field(default=None, gt=0)
    barite: float | None = Field(default=None, gt=0)
    celestite: float | None = Field(default=None, gt=0)
    fluorite: float | None = Field(default=None, gt=0)
    silica: float | None = Field(default=None, gt=0)
    calcium_phosphate: float | None = Field(default=None, gt=0)


class Chemistry(Settings):
    limits: SaturationLimits = SaturationLimits()
