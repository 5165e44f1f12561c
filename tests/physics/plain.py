"""A train marched in plain Python under SciPy's root finder, sharing no code with the product.

It is the oracle of the forward model and the baseline of its benchmark. The salt is sodium
chloride at 25 degC, and the drop is that of a vessel's own flows.
"""

from math import exp

from scipy.optimize import brentq

BAR_PER_MG_L = 0.795e-3
AREA_M2, ELEMENTS, A, B = 37.0, 6, 3.0, 0.15
NPD_BAR, VESSEL_REFERENCE_M3H = 1.0, 16.0


def element(flow, tds, bar):
    def permeate_tds(made):
        lift, passage = exp(0.7 * made / flow), B / (made * 1000 / AREA_M2 + B)
        # Cp = passage lift (Cin + Cout) / 2, with Cout from the salt balance.
        k = passage * lift / 2
        return k * tds * (1 + flow / (flow - made)) / (1 + k * made / (flow - made)), passage

    def excess(made):
        fresh, passage = permeate_tds(made)
        return made * 1000 / AREA_M2 - A * (bar - BAR_PER_MG_L * (fresh / passage - fresh))

    try:
        made = brentq(excess, 0, 0.9 * flow, rtol=1e-5)
    except ValueError:  # a trial pressure that would pass all the feed
        made = 0.9 * flow
    return made, permeate_tds(made)[0]


def stage(vessels, feed, tds, bar):
    """The permeate's flow and salinity, and the drop."""
    fed, made = feed / vessels, [0.0] * ELEMENTS
    while True:
        before = sum(made)
        drop = NPD_BAR * ((2 * fed - before) / VESSEL_REFERENCE_M3H) ** 1.4
        shares = [(fed - sum(made[:i]) - made[i] / 2) ** 1.7 for i in range(ELEMENTS)]
        flow, salt = fed, fed * tds
        for i in range(ELEMENTS):
            lost = drop * (sum(shares[:i]) + shares[i] / 2) / sum(shares)
            made[i], fresh = element(flow, salt / flow, max(bar - lost, 1e-3))
            flow, salt = flow - made[i], salt - made[i] * fresh
        if abs(sum(made) / before - 1 if before else 1) < 1e-5:
            return sum(made) * vessels, (fed * tds - salt) / sum(made), drop


def solve(vessels, permeate, recovery, tds, recycle=0.0):
    """The train's readings, by signal, with the feed's taken before the recycle joins."""
    fresh = permeate / recovery
    brine = tds / (1 - recovery)

    def run(bar):
        flow, salt, stages = fresh + recycle, fresh * tds + recycle * brine, []
        for count in vessels:
            made, made_tds, drop = stage(count, flow, salt / flow, bar)
            stages.append((made, made_tds, drop))
            flow, salt, bar = flow - made, salt - made * made_tds, bar - drop
        return stages

    while True:
        bar = brentq(lambda bar: sum(each[0] for each in run(bar)) - permeate, 2, 25, rtol=1e-5)
        stages = run(bar)
        passed = sum(made * made_tds for made, made_tds, _ in stages)
        before, brine = brine, (fresh * tds - passed) / (fresh - permeate)
        if not recycle or abs(brine / before - 1) < 1e-5:
            break
    return {
        "feed_flow": fresh,
        "permeate_flow": permeate,
        "concentrate_flow": fresh - permeate,
        "recycle_flow": recycle,
        "recovery": recovery,
        "feed_pressure": bar,
        "dp": sum(drop for *_, drop in stages),
        "feed_conductivity": tds / 0.5,
        "permeate_conductivity": passed / permeate / 0.5,
        "concentrate_conductivity": brine / 0.5,
    }
