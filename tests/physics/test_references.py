"""Oracles: two projections by DuPont's ROSA 9.1, and stages solved by WaterTAP 1.8."""

import numpy as np
import pandas as pd
import pytest

from twin.physics import sheets, water
from twin.physics.energy import Pumping
from twin.physics.march import Bank
from twin.physics.points import Points, as_run
from twin.physics.train import Duty, Membranes, operate

PIPE_LOSS_BAR = 0.345  # ROSA's, before each stage


def rosa_errors(shared, drops_given):
    """Relative errors by stage, from the data sheet, the flow factor and the design. A sheet
    gives no pressure drop: it is the projection's own, or that of the maker's general formula."""
    found = []
    for _, rows in pd.read_csv(shared / "reference" / "rosa_stages.csv").groupby("case"):
        case = rows.iloc[0]
        area = case.sheet_area_m2
        a, b = sheets.permeabilities(
            sheets.DataSheet(
                *(area, case.sheet_permeate_m3_d, case.sheet_rejection_pct / 100),
                *(case.sheet_bar, case.sheet_nacl_mg_l, case.sheet_recovery),
            )
        )
        membranes = Membranes(
            tuple(Bank(row.vessels, row.elements_per_vessel, area) for row in rows.itertuples()),
            [a * case.flow_factor] * 2,
            [b] * 2,
            rows.elements_per_vessel.to_numpy() * sheets.clean_drop_bar(8, area),
            2 * 8 * rows.vessels.to_numpy(),
            flow_exponent=1.7,
        )
        if drops_given:
            membranes = membranes._replace(
                npd_bar=rows.dp_bar.to_numpy(),
                reference_m3h=(rows.feed_m3_h + rows.conc_m3_h).to_numpy(),
                reference_c=case.temperature_c,
            )
        duty = Duty(
            water.BRACKISH,
            case.raw_feed_tds_mg_l,
            case.pass_recovery,
            case.raw_feed_m3_h * case.pass_recovery,
            temperature_c=case.temperature_c,
            permeate_bar=rows.perm_bar.to_numpy(),
            lift_bar=[0, -PIPE_LOSS_BAR],
            recycle_m3h=case.recycle_m3_h,
        )
        run = operate(membranes, duty)
        own = np.transpose(
            [run.stages.permeate_m3h, run.stage_permeate_tds_mg_l, run.stages.feed_bar]
        )
        found.append(own / rows[["perm_m3_h", "perm_tds_mg_l", "feed_bar"]] - 1)
    return pd.concat(found)


def watertap_errors(shared, feed):
    """Calibrated on the design's base row. Each other row is told its duty, and by what factor its
    membranes differ."""
    table = pd.read_csv(shared / "reference" / "watertap_stages.csv").query("water == @feed")
    base, found = table[table.case == "base"], []
    drop = (base.feed_pressure_bar - base.concentrate_pressure_bar).to_numpy()
    columns = ["feed_flow_m3h", "permeate_flow_m3h", "feed_pressure_bar"]
    others = ["permeate_pressure_bar", "feed_tds_mg_l", "permeate_tds_mg_l"]
    points = Points(
        *(*base[columns].to_numpy().T, drop, *base[others].to_numpy().T),
        *(drop, base.temperature_c.to_numpy(float), 0 * drop),
    )
    salt = water.SEAWATER if feed == "seawater" else water.Water(0.5, water.SODIUM_CHLORIDE)
    banks = tuple(Bank(r.vessels, r.elements, r.element_area_m2) for r in base.itertuples())
    membranes, duty = as_run(banks, salt, Pumping(), 1.4, points)
    true = ["true_permeability_lmh_bar", "true_salt_permeability_lmh"]
    for _, rows in table[table.case != "base"].groupby("case"):
        a, b = (rows[true].to_numpy() / base[true].to_numpy()).T * membranes[1:3]
        made = rows.permeate_flow_m3h.sum()
        run = operate(
            membranes._replace(permeability_lmh_bar=a, salt_permeability_lmh=b),
            duty._replace(
                feed_tds_mg_l=rows.feed_tds_mg_l.iloc[0],
                permeate_m3h=made,
                recovery=made / rows.feed_flow_m3h.iloc[0],
            ),
        )
        own = np.transpose(
            [run.stages.permeate_m3h, run.stage_permeate_tds_mg_l, run.stages.feed_bar]
        )
        found.append(
            own / rows[["permeate_flow_m3h", "permeate_tds_mg_l", "feed_pressure_bar"]] - 1
        )
    return pd.concat(found)


@pytest.mark.parametrize(("drops_given", "flow_error"), [(True, 0.1), (False, 0.11)])
def test_data_sheets_give_rosas_projections(shared, drops_given, flow_error):
    """The general formula's drops are a fifth above ROSA's, which costs a last stage some flow."""
    assert (rosa_errors(shared, drops_given).abs().max() < [flow_error, 0.25, 0.15]).all()


@pytest.mark.parametrize("feed", ["brackish", "seawater"])
def test_one_row_of_watertap_gives_the_others(shared, feed):
    assert (watertap_errors(shared, feed).abs().max() < [0.02, 0.03, 0.02]).all()


def test_an_element_of_a_data_sheet_passes_its_own_test():
    sheet = sheets.DataSheet(37, 28, 0.998, 55, 32_000, 0.08)
    a, b = sheets.permeabilities(sheet)
    made, feed = 28 / 24, 28 / 24 / 0.08
    drop = sheets.clean_drop_bar(feed - made / 2, 37)
    membranes = Membranes((Bank(1, 1),), [a], [b], [drop], [2 * feed - made])
    run = operate(
        membranes, Duty(water.Water(0.5, water.SODIUM_CHLORIDE), 32_000, 0.08, feed_bar=55)
    )
    assert (run.permeate_m3h, run.permeate_tds_mg_l) == pytest.approx((made, 64), rel=1e-3)
