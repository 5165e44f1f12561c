"""What the twin assumes until a plant's own data says otherwise: Carlsbad (van Rooij 2022)."""

from typing import NamedTuple

from twin.stats.weibull import Weibull


class Prior(NamedTuple):
    """The mean and standard deviation over Carlsbad's 14 trains."""

    mean: float
    sd: float


ALPHA = Prior(0.60, 0.078)
GAMMA = Prior(0.75, 0.126)
BETA = Prior(0.023, 0.005)
KAPPA_LOW = Prior(0.0017, 0.0005)
KAPPA_HIGH = Prior(0.024, 0.0062)
RECOVERY = 0.45

FEED_WEIBULLS = {
    "kappa_low": Weibull(0.0019, 3.3567),
    "kappa_high": Weibull(0.0265, 4.0043),
    "bloom_start_day": Weibull(122, 3.88),
    "bloom_days": Weibull(20, 0.76),
}
