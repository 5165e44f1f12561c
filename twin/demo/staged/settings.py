"""The plant.toml of a simulated brackish plant, written as an example to learn from."""

from twin.demo import settings
from twin.demo.pumps import FEED_PUMPS
from twin.demo.staged import set_points, vessels
from twin.demo.staged.fouling import Fouling
from twin.demo.staged.vessels import TrainLayout

TDS_PER_CONDUCTIVITY = 0.62
PERMEATE_MG_L_PER_US = 0.5


def staged_plant_toml(
    name: str, layout: TrainLayout, fouling: Fouling, pumps: list[str], has_lab: bool
) -> str:
    osmotic = f"osmotic_bar_per_g_l = {vessels.OSMOTIC_BAR_PER_G_L}  # else from the analysis\n"
    stages = "".join(_stage(layout, number + 1) for number in range(len(layout.vessels)))
    trains = f"""{set_points.SETTINGS * has_lab}
[limits]
warning_npd_bar = 2.4
critical_npd_bar = 3.0
critical_salt_rise = 1.5  # the permeate would still be fresh enough

[costs]
element = 550
permutation_labour = 4000
C1 = 1500
C2 = 2000
energy_per_kwh = 0.14
{set_points.COSTS * has_lab}\
{settings.trains_heading(fouling.trains)}\
commissioned = {fouling.days[0]:%Y-%m-%d}
flow_exponent = {vessels.FLOW_EXPONENT}
tds_per_conductivity = {TDS_PER_CONDUCTIVITY}
{osmotic * has_lab}\
energy = {{ pump_efficiency = {vessels.PUMP_EFFICIENCY}, suction_bar = {vessels.SUCTION_BAR} }}

# Of the whole train. What is not metered follows from the balances.
[trains.signals]
{settings.TRAIN_STATE}
permeate_flow = {{ tag = "RO{{id}}_QP", unit = "m3/h" }}
concentrate_flow = {{ tag = "RO{{id}}_QC", unit = "m3/h" }}
permeate_pressure = {{ tag = "RO{{id}}_PP", unit = "bar" }}
power = {{ tag = "RO{{id}}_KW", unit = "kW" }}
feed_conductivity = {{ tag = "FEED_COND", unit = "uS/cm" }}
temperature = {{ tag = "FEED_TEMP", unit = "degC" }}
{stages}"""
    return (
        settings.heading(name)
        + trains
        + settings.rest_of_plant(fouling.trains, layout.permeate_m3h, FEED_PUMPS, pumps)
    )


def _stage(layout: TrainLayout, number: int) -> str:
    prefix = f"RO{{id}}_S{number}"
    boosted = layout.booster_bar and 1 < number == len(layout.vessels)
    remark = "  # after the booster" if boosted else ""
    flow = f'permeate_flow = {{ tag = "{prefix}_QP", unit = "m3/h" }}\n' if number > 1 else ""
    return f"""
[[trains.stages]]
vessels = {layout.vessels[number - 1]}
elements = {layout.elements}

[trains.stages.signals]
feed_pressure = {{ tag = "{prefix}_PF", unit = "bar" }}{remark}
concentrate_pressure = {{ tag = "{prefix}_PC", unit = "bar" }}
permeate_conductivity = {{ tag = "{prefix}_COND", unit = "uS/cm" }}
{flow}"""
