"""A train's settings, as the models take them."""

from twin.membranes.normalise.design import TrainDesign
from twin.physics.march import Bank
from twin.physics.water import PERMEATE_TDS_PER_CONDUCTIVITY
from twin.plant import Plant, Train


def design_of(plant: Plant, train: Train) -> TrainDesign:
    takes_permeate = train.fed_by and train.fed_by.stream == "permeate"
    second_pass = PERMEATE_TDS_PER_CONDUCTIVITY if takes_permeate else None
    return TrainDesign(
        banks=tuple(Bank(s.vessels, s.elements, s.element_area_m2) for s in train.stages),
        flow_exponent=train.flow_exponent,
        tds_per_conductivity=train.tds_per_conductivity or second_pass,
        osmotic_bar_per_g_l=train.osmotic_bar_per_g_l,
        reference_feed_m3h=train.reference.feed_flow_m3h,
        reference_concentrate_m3h=train.reference.concentrate_flow_m3h,
        reference_temperature_c=train.reference.temperature_c,
        baseline_from=train.baseline.first if train.baseline else None,
        baseline_to=train.baseline.last if train.baseline else None,
        pump_efficiency=train.energy.pump_efficiency,
        suction_bar=train.energy.suction_bar,
        recovery_device_efficiency=train.energy.recovery_device_efficiency,
        flow_imbalance_share=plant.sensors.flow_imbalance_share,
        recycle_m3h=train.recycle_m3h,
        feed_includes_recycle=train.feed_includes_recycle,
        boosted=tuple(number for number, s in enumerate(train.stages, 1) if s.booster),
    )
