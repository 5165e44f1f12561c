"""The plant.toml of a simulated plant, written as an example to learn from."""

import json

from twin.demo import instruments
from twin.demo.membranes import ELEMENTS, RECOVERY, PlantedMembranes
from twin.demo.operation import (
    CLEANING,
    FAILED,
    RUNNING,
    TIMEZONE,
    TRAIN_PERMEATE_M3H,
    pumps_required,
)
from twin.demo.pumps import BOOSTER_PUMPS, CURVE_SPEED_HZ, PumpSet

VESSELS = 128
TRAIN_STATE = (
    f'state = {{ tag = "RO{{id}}_STS", running = [{RUNNING}], cleaning = [{CLEANING}], '
    f"failed = [{FAILED}] }}"
)


def plant_toml(name: str, membranes: PlantedMembranes, pumps: list[str]) -> str:
    """Of a seawater plant."""
    return f"""{heading(name)}
[[sources]]
name = "weighings"
kind = "inspections"
path = "inspections.csv"
{trains_heading(membranes.trains)}\
vessels = {VESSELS}
elements = {ELEMENTS}
recovery = {RECOVERY}
commissioned = {membranes.days[0]:%Y-%m-%d}

[trains.reference]
feed_flow_m3h = {instruments.REFERENCE_FEED_M3H}
concentrate_flow_m3h = {instruments.REFERENCE_CONCENTRATE_M3H}
temperature_c = {instruments.REFERENCE_TEMPERATURE_C}

[trains.signals]
{TRAIN_STATE}
dp = {{ tag = "RO{{id}}_DP", unit = "bar" }}
feed_pressure = {{ tag = "RO{{id}}_PF", unit = "bar" }}
feed_flow = {{ tag = "RO{{id}}_QF", unit = "m3/h" }}
permeate_flow = {{ tag = "RO{{id}}_QP", unit = "m3/h" }}
concentrate_flow = {{ tag = "RO{{id}}_QC", unit = "m3/h" }}
permeate_conductivity = {{ tag = "RO{{id}}_PCOND", unit = "uS/cm" }}
feed_conductivity = {{ tag = "SW_COND", unit = "mS/cm" }}
temperature = {{ tag = "SW_TEMP", unit = "degC" }}
{rest_of_plant(membranes.trains, TRAIN_PERMEATE_M3H, BOOSTER_PUMPS, pumps)}"""


def heading(name: str) -> str:
    return f"""\
# A simulated plant: no figure here or in its exports was measured.
name = {json.dumps(name)}
timezone = "{TIMEZONE}"
simulated = true

[[sources]]
name = "historian"
kind = "files"
path = "historian/*.csv"

[[sources]]
name = "cmms"
kind = "work_orders"
path = "work_orders.csv"
"""


def trains_heading(trains: list[str]) -> str:
    return f"""
# One block stands for all the trains: {{id}} is filled in everywhere.
[[trains]]
ids = {_ids(trains)}
name = "RO-{{id}}"
aliases = ["Train {{id}}"]
"""


def rest_of_plant(trains: list[str], train_m3h: float, kind: PumpSet, pumps: list[str]) -> str:
    """Subsystems, pumps and production."""
    capacity_m3_per_day = round(24 * train_m3h * len(trains))
    return f"""
[[subsystems]]
name = "RO trains"
assets = {json.dumps(trains)}
required = {max(1, len(trains) - 1)}
standby = "hot"
crews = 2
runs_short = true
{_pumps(kind, pumps) if pumps else ""}
# Without a history of their own, units take given rates.
[[subsystems]]
name = "Intake pumps"
units = 3
required = 2
standby = "cold"
failures_per_day = 0.004
repairs_per_day = 0.25

[[subsystems]]
name = "Cartridge filters"
units = 6
required = 5
standby = "hot"
failures_per_day = 0.003
repairs_per_day = 1.0

[production]
capacity_m3_per_day = {capacity_m3_per_day}
demand = {{ tag = "DEMAND", unit = "m3/h" }}
delivered = {{ tag = "DELIVERED", unit = "m3/h" }}

[ramd]
revenue_per_day = {capacity_m3_per_day}
partial_repair_cost_per_day = 2000
full_repair_cost_per_day = 15000
"""


def _ids(assets: list[str]) -> str:
    return json.dumps([asset.partition("-")[2] for asset in assets])


def _pumps(kind: PumpSet, pumps: list[str]) -> str:
    flow_m3h = kind.curve_flow_m3h
    return f"""
[[pumps]]
ids = {_ids(pumps)}
name = "{kind.prefix}-{{id}}"
density_kg_m3 = {kind.density_kg_m3}

[pumps.curve]
speed_hz = {CURVE_SPEED_HZ}
flow_m3h = {flow_m3h.round().astype(int).tolist()}
head_m = {kind.head_m(flow_m3h).round(1).tolist()}
efficiency = {kind.efficiency(flow_m3h).round(3).tolist()}

[pumps.signals]
state = {{ tag = "{kind.prefix}{{id}}_STS", running = [{RUNNING}], failed = [{FAILED}] }}
speed = {{ tag = "{kind.prefix}{{id}}_HZ", unit = "Hz" }}
flow = {{ tag = "{kind.prefix}{{id}}_Q", unit = "m3/h" }}
suction_pressure = {{ tag = "{kind.prefix}{{id}}_PS", unit = "bar" }}
discharge_pressure = {{ tag = "{kind.prefix}{{id}}_PD", unit = "bar" }}
power = {{ tag = "{kind.prefix}{{id}}_KW", unit = "kW" }}
vibration = {{ tag = "{kind.prefix}{{id}}_VIB", unit = "mm/s" }}

[[subsystems]]
name = "{kind.subsystem}"
assets = {json.dumps(pumps)}
required = {pumps_required(len(pumps))}
standby = "cold"
crews = 2
runs_short = true
"""
