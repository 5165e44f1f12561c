"""Made-up plants with known meters. They share no code with the product."""

from typing import NamedTuple

import numpy as np

ROWS = 160
# From each unit to bar, m3/h, uS/cm and a fraction (NIST SP 811)
SCALES = {
    **{"bar": 1, "psi": 0.0689476, "kPa": 0.01, "MPa": 10, "kgf/cm2": 0.980665, "%": 0.01},
    **{"m3/h": 1, "gpm": 0.227125, "L/s": 3.6, "m3/d": 1 / 24, "L/min": 0.06, "MGD": 157.725},
    **{"uS/cm": 1, "mS/cm": 1000},
}


class Point(NamedTuple):
    """Stage 0 is the whole train. A drop, a temperature and a recovery have no stream."""

    stage: int
    stream: str
    quantity: str


class Design(NamedTuple):
    seawater: bool
    stages: int
    boosted: bool
    trains: int
    points: list[Point]


def some_design(rng):
    def maybe(chance, *points):
        return [Point(*point) for point in points] if rng.random() < chance else []

    seawater = rng.random() < 0.35
    stages = 1 if seawater else rng.choice([1, 2, 2, 2, 3])
    boosted, gauges = stages > 1 and rng.random() < 0.3, rng.random() < 0.7
    staged = range(1, stages + 1) if stages > 1 else [0]
    points = maybe(1, (0, "feed", "pressure"))
    for stage in staged:
        points += maybe(boosted and stage == stages, (stage, "feed", "pressure"))
        points += maybe(gauges, (stage * (stage < stages), "concentrate", "pressure"))
    points += maybe(0.25 if gauges else 1, *((stage, "", "drop") for stage in staged))
    points += maybe(0.5, (0, "permeate", "pressure"))
    flows = [(0, stream, "flow") for stream in ("feed", "permeate", "concentrate")]
    skipped = rng.choice([0, 0, 0, 2, None, None])
    points += maybe(1, *(flow for n, flow in enumerate(flows) if n != skipped))
    if stages > 1:
        metered = rng.choice([staged, staged[1:], staged[:-1], []])
        points += maybe(1, *((stage, "permeate", "flow") for stage in metered))
        points += maybe(0.4, *((stage, "permeate", "conductivity") for stage in staged))
    points += maybe(0.8, (0, "feed", "conductivity")) + maybe(0.85, (0, "permeate", "conductivity"))
    points += maybe(0.3, (0, "concentrate", "conductivity"))
    points += maybe(0.75, (0, "", "temperature")) + maybe(0.2, (0, "", "recovery"))
    return Design(seawater, stages, boosted, rng.choice([1, 1, 2, 2, 3, 4]), points)


def readings(design, rng):
    """For each train, every point's readings in bar, m3/h, uS/cm and degC."""
    noise, sea = np.random.default_rng(rng.getrandbits(32)), design.seawater
    time = np.linspace(0, 1, ROWS)
    warmth = rng.uniform(10, 31) + 3 * np.sin(6 * time) + noise.normal(0, 0.1, ROWS)
    salt = rng.uniform(48e3, 62e3) if sea else np.exp(rng.uniform(np.log(400), np.log(7000)))
    salt *= 1 + 0.02 * np.cos(5 * time)
    size, pressure = np.exp(rng.uniform(np.log(8), np.log(900))), rng.uniform(8, 22)
    pressure = rng.uniform(54, 69) if sea else pressure
    shares = [(0.38, 0.5)] if sea else [(0.5, 0.75), (0.7, 0.82), (0.82, 0.9)]
    recovery = rng.uniform(*shares[design.stages - 1])
    # Enough to pass the brine's osmotic pressure, at 0.45 bar per mS/cm.
    pressure = pressure if sea else max(pressure, 4.5e-4 * salt.max() / (1 - recovery) + 4)
    trains = []
    for _ in range(design.trains):
        running = np.ones(ROWS)
        stop = rng.randrange(ROWS - 12)
        running[stop : stop + rng.choice([0, 4, 12])] = 0
        feed = size * rng.uniform(0.9, 1.1) * (1 + 0.02 * np.sin(9 * time + rng.random()))
        inlet = pressure * rng.uniform(0.96, 1.04) * (1 + 0.03 * time)
        true = _train(design, rng, feed, inlet, salt, recovery + rng.uniform(-0.01, 0.01))
        for point, values in true.items():
            values = values * noise.normal(1, 5e-4 if point.quantity == "pressure" else 4e-3, ROWS)
            true[point] = values * (1 if point.quantity == "conductivity" else running)
        trains.append(true | {Point(0, "", "temperature"): warmth})
    return trains


def _train(design, rng, flow, pressure, salt, recovery):
    """Later stages give less, and saltier, water."""
    weights = np.array([rng.uniform(0.35, 0.55) ** n for n in range(design.stages)])
    permeates = [flow * recovery * weight for weight in weights / weights.sum()]
    true = {(0, "feed", "flow"): flow, (0, "feed", "pressure"): pressure}
    true |= {(0, "feed", "conductivity"): salt, (0, "permeate", "flow"): sum(permeates)}
    true |= {(0, "permeate", "pressure"): rng.uniform(0.3, 1.8), (0, "", "recovery"): recovery}
    passage, passed = rng.uniform(0.004, 0.008 if design.seawater else 0.025), 0
    for stage, permeate in enumerate(permeates, 1):
        pressure = pressure + rng.uniform(2, 5) * (design.boosted and stage == design.stages)
        drop = rng.uniform(0.6, 2.4 if design.stages == 1 else 1.5) * np.linspace(1, 1.2, ROWS)
        fresh, at = passage * salt * 1.5**stage, stage * (design.stages > 1)
        true |= {(at, "feed", "pressure"): pressure, (at, "", "drop"): drop}
        true |= {(at, "permeate", "flow"): permeate, (at, "permeate", "conductivity"): fresh}
        salt, passed = (
            (salt * flow - fresh * permeate) / (flow - permeate),
            passed + fresh * permeate,
        )
        flow, pressure = flow - permeate, pressure - drop
        for name, value in {"flow": flow, "pressure": pressure, "conductivity": salt}.items():
            true[stage * (stage < design.stages), "concentrate", name] = value
    true[0, "permeate", "conductivity"] = passed / sum(permeates)
    return {Point(*point): value * np.ones(ROWS) for point, value in true.items()}


def distraction(kind, true, rng):
    """A column that is none of the membranes' signals: its quantity, if any, and its readings."""
    wobble = np.random.default_rng(rng.getrandbits(32)).normal(1, 0.01, ROWS)
    permeate = true[Point(0, "permeate", "flow")]
    on = (permeate > 0) * wobble
    return {
        "filter drop": ("drop", rng.uniform(0.2, 0.9) * on),
        "suction": ("pressure", rng.uniform(1.5, 3.5) * on),
        "speed": ("", rng.uniform(40, 58) * on),
        "ph": ("", rng.uniform(6, 8.2) * wobble),
        "level": ("", rng.uniform(30, 90) * wobble),
        "totaliser": ("", 1e5 + np.cumsum(permeate)),
        "set point": ("flow", np.full(ROWS, round(permeate.max(), 0))),
        "motor temperature": ("temperature", rng.uniform(35, 70) * wobble),
        "dosing": ("flow", rng.uniform(0.004, 0.02) * on),
    }[kind]


def in_unit(values, unit):
    return values * 1.8 + 32 if unit == "degF" else values / SCALES.get(unit, 1)
