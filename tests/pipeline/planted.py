"""A one-train plant whose readings follow from a planted NPD, without the product's code."""

import numpy as np
import pandas as pd

SETTINGS = """
name = "Planted"
timezone = "{zone}"
simulated = true
[[sources]]
name = "historian"
kind = "files"
path = "*.csv"
[[trains]]
name = "A"
elements = 7
vessels = 25
{train}
[trains.signals]
dp = {{ tag = "DP", unit = "bar" }}
permeate_flow = {{ tag = "QP", unit = "m3/h" }}
concentrate_flow = {{ tag = "QC", unit = "m3/h" }}
temperature = {{ tag = "T", unit = "degC" }}
feed_pressure = {{ tag = "PF", unit = "bar" }}
feed_conductivity = {{ tag = "CF", unit = "uS/cm" }}
permeate_conductivity = {{ tag = "CP", unit = "uS/cm" }}
{signals}
"""
REFERENCE = "reference = { feed_flow_m3h = 200, concentrate_flow_m3h = 110, temperature_c = 20 }"
STATE = 'state = { tag = "STATE", running = [5, "Run"], cleaning = [7], failed = [1] }'


def readings(days=10, step="1h", zone="UTC", start="2024-01-20"):
    """Membranes that pass 90 m3/h and 0.5 % of the salt at reference; NPD is 1 + day / 100."""
    first = pd.Timestamp(start, tz=zone)
    times = pd.date_range(first, first + pd.DateOffset(days=days), freq=step, inclusive="left")
    hours = ((times - first) / pd.Timedelta(hours=1)).to_numpy()
    day = (times.tz_localize(None).normalize() - pd.Timestamp(start)).days.to_numpy()
    t = 20 + 4 * np.sin(hours / 50)
    qp, qc = 90 + 5 * np.sin(hours / 7), 110 + 5 * np.cos(hours / 11)
    cf = 52_000 + 500 * np.sin(hours / 13)
    viscosity = np.exp(578.919 / (t + 135.604) - 578.919 / 155.604)
    dp = (1 + day / 100) * ((qp + 2 * qc) / 310) ** 1.4 * viscosity**0.6
    tcf = np.exp(3020 * (1 / 293 - 1 / (273 + t)))
    feed_side = cf * np.log((qp + qc) / qc) * (qp + qc) / qp
    osmotic = (0.0117 * 0.68 * feed_side - 34) / 14.23 * (t + 320) / 345
    pf = osmotic + dp / 2 + 25 * qp / 90 / tcf
    cp = 0.005 * feed_side * 90 / qp * tcf
    columns = {"DP": dp, "QP": qp, "QC": qc, "T": t, "PF": pf, "CF": cf, "CP": cp, "STATE": 5}
    return pd.DataFrame(columns, index=times.rename("time"))


def write_plant(folder, frame, train=REFERENCE, signals=STATE):
    folder.mkdir(exist_ok=True)
    settings = SETTINGS.format(zone=frame.index.tz, train=train, signals=signals)
    (folder / "plant.toml").write_text(settings)
    frame.to_csv(folder / "export.csv")
    return folder
