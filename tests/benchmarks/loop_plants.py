"""Simulated two-stage trains for the closed loop. Only their residue has the advice's form.

A stage gathers a loose deposit by one of three laws, at a rate that follows a season, a slow
drift and sudden episodes. Permeability falls exponentially with the deposit, which also narrows the
feed channel, and a cleaning removes less of a thick one. Residue is left by one of two laws: the
deposit hardens for as long as it lies, or a part of it is hard from the start.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

DAYS = 1826
WARNING, CRITICAL = (0.15, 3.0), (0.30, 3.5)  # the default limits: flow loss, and NPD in bar
STAGE_SHARES = (2 / 3, 1 / 3)  # of the elements
FEED_M3H, DRIVING_BAR, PUMP_EFFICIENCY = 270, 9.0, 0.8
LAWS = {
    "even": lambda loose: 1.0,
    "quickening": lambda loose: 0.4 + np.minimum(loose, 0.5) / 0.1,
    "levelling": lambda loose: 1.7 * np.exp(-loose / 0.12),
}


@dataclass(frozen=True, eq=False)
class Stage:
    """`rate` is by day, `effects` by cleaning, and `errors` by measure and day."""

    law: str
    rate: np.ndarray
    hardening: float
    hard_share: float
    clogging: float
    clean_npd_bar: float
    effects: np.ndarray
    errors: np.ndarray
    share: float
    cleaning_price: float
    energy_price: float

    def runs(self, plans=1):
        return Runs(self, plans)

    def kwh(self, permeability, npd_bar):
        """A day's energy above that of clean membranes, whose permeability is 1."""
        bar = self.share * DRIVING_BAR * (1 / permeability - 1) + 0.6 * (
            npd_bar - self.clean_npd_bar
        )
        return 24 * FEED_M3H * bar / 36 / PUMP_EFFICIENCY


class Runs:
    """One stage under many plans at once: each column of `state` is one."""

    ROWS = ("loose", "hard", "cleaned", "cleanings", "energy", "warning_days", "critical_days")

    def __init__(self, stage, plans=1):
        self.stage, self.state = stage, np.zeros((len(self.ROWS), plans))
        vars(self).update(zip(self.ROWS, self.state, strict=True))
        self.cleaned[:] = 1

    @property
    def permeability(self):
        return np.exp(-self.loose - self.hard)

    @property
    def npd_bar(self):
        blocked = np.minimum(self.stage.clogging * (self.loose + self.hard), 0.5)
        return self.stage.clean_npd_bar / (1 - blocked) ** 3

    @property
    def cost(self):
        return self.energy + self.cleanings * self.stage.cleaning_price

    def left_by_cleaning(self):
        effect = self.stage.effects[self.cleanings.astype(int)]
        return self.loose * (1 - effect / (1 + self.loose))

    def clean(self, plans):
        self.loose[plans] = self.left_by_cleaning()[plans]
        self.cleaned[plans] = self.permeability[plans]
        self.cleanings[plans] += 1

    def live(self, day):
        """Run for a day. Returns the readings of permeability and NPD."""
        stage = self.stage
        grown = stage.rate[day] * LAWS[stage.law](self.loose)
        hardened = stage.hardening * self.loose + stage.hard_share * grown
        self.loose += grown - hardened
        self.hard += hardened
        permeability, npd_bar = self.permeability, self.npd_bar
        self.energy += stage.energy_price * stage.kwh(permeability, npd_bar)
        loss = 1 - permeability / self.cleaned
        self.warning_days += (loss > WARNING[0]) | (npd_bar > WARNING[1])
        self.critical_days += (loss > CRITICAL[0]) | (npd_bar > CRITICAL[1])
        return permeability * stage.errors[0, day], npd_bar * stage.errors[1, day]


def draw_train(seed, cleaning_price, energy_price):
    """One train's stages. Seeds take the laws in turn; with an even one the deposit hardens."""
    rng = np.random.default_rng(seed)

    def drift(memory_days, size):
        keep = np.exp(-1 / memory_days)
        return lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.standard_normal(size))

    season = np.sin(2 * np.pi * (np.arange(DAYS) / 365.25 + rng.random()))
    feed = np.exp(rng.uniform(0, 0.7) * season + 0.3 * drift(60, DAYS))
    for first in rng.integers(0, DAYS, rng.poisson(3)):
        feed[first : first + rng.integers(10, 40)] *= rng.uniform(2, 4)
    noise = rng.uniform(0.003, 0.015)
    return [
        Stage(
            law=list(LAWS)[(seed + number * (seed // 3)) % len(LAWS)],
            rate=feed * np.exp(rng.uniform(np.log(3e-4), np.log(2e-3))),
            hardening=(residue := rng.uniform(0.1, 1)) * 1e-3 * (seed % 2 == 0),
            hard_share=residue * 0.1 * (seed % 2),
            clogging=rng.uniform(0.1, 0.5) / (1 + number),
            clean_npd_bar=(1.4, 1.0)[number],
            effects=np.clip(rng.normal(rng.uniform(0.75, 0.95), 0.07, DAYS + 1), 0.3, 1),
            errors=np.exp(
                noise * (0.8 * rng.standard_normal((2, DAYS)) + 0.6 * drift(7, (2, DAYS)))
            ),
            share=share,
            cleaning_price=share * cleaning_price,
            energy_price=energy_price,
        )
        for number, share in enumerate(STAGE_SHARES)
    ]
