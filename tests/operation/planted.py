"""A two-stage train's record, made from planted membranes and water."""

import numpy as np
import pandas as pd

from twin.operation.learning import learn
from twin.operation.model import FoulingToday, Relief, TrainModel
from twin.operation.record import OperatingRecord
from twin.physics import water
from twin.physics.energy import Pumping
from twin.physics.march import Bank
from twin.physics.points import Points
from twin.physics.train import Duty, Membranes, operate

BANKS = (Bank(12, 7), Bank(6, 7))
NO_WORK = pd.DatetimeIndex([])
TRUE = Membranes(BANKS, [2.7, 2.4], [0.15, 0.2], [1.2, 1.1], [194, 91])


def record(days=120, osmotic_ratio=1.0, flow_exponent=1.4, noise=0.0, seed=0):
    """Flow and recovery change every fifth day, and end at 100 m3/h and 75 %."""
    rng = np.random.default_rng(seed)
    flow, recovery = (
        np.append(rng.uniform(low, high, days // 5 - 1), last).repeat(5)
        for low, high, last in ((75, 115, 100), (0.68, 0.8, 0.75))
    )
    true_water = water.Water(0.6, tuple(osmotic_ratio * term for term in water.SEA_SALT))
    run = operate(
        TRUE._replace(flow_exponent=flow_exponent), Duty(true_water, 2000, recovery, flow, None, 20)
    )
    feed, made, bar, drop = run.stages
    bar, drop = (each * np.exp(rng.normal(0, noise, days)) for each in (bar, drop))
    npd = drop * (np.array([[194], [91]]) / (2 * feed - made)) ** 1.4
    salts = run.stage_feed_tds_mg_l, run.stage_permeate_tds_mg_l
    points = Points(feed, made, bar, drop, 0 * bar, *salts, npd, 20 + 0 * bar, 0 * bar)
    index = pd.date_range("2024-01-01", periods=days)
    return OperatingRecord(BANKS, water.BRACKISH, Pumping(), 1.4, 20.0, index, points)


def model(**planted):
    """A cleaning takes a tenth off the last stage's resistance, and new elements a fifth."""
    own, last = record(**planted), np.array([[0, 0], [0, 1], [0, 0]])
    fouling = FoulingToday(
        Relief(0.1 * last, 0.01 * last), Relief(0.2 * last, 0.01 * last), 0 * last
    )
    return TrainModel("A", own, learn(own, NO_WORK, 0.01), fouling)
