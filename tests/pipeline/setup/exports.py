"""A small plant's files, as a user would bring them."""

import numpy as np
import pandas as pd

ORDERS = b"""Work order,Asset,Description,Started
101,Skid 1,CIP with caustic,2024-02-10
102,Skid 2,Replace a leaking end cap,2024-02-12
"""


def small_export(trains=(1, 2), days=120):
    """Seawater trains in psi and gpm, at 45 % recovery, whose headings give no unit of pressure."""
    times = pd.date_range("2024-01-01", periods=4 * days, freq="6h", name="Time")
    noise = np.random.default_rng(0).normal
    frame = pd.DataFrame({"Feed temp (degC)": noise(20, 0.2, len(times))}, times)
    for n in trains:
        frame[f"RO{n} feed pressure"] = noise(870, 1, len(times))
        frame[f"RO{n} DP"] = noise(20 + 0.01 * np.arange(len(times)), 0.1)
        frame[f"RO{n} permeate flow (gpm)"] = noise(900, 3, len(times))
        frame[f"RO{n} brine flow (gpm)"] = noise(1100, 3, len(times))
        frame[f"RO{n} XA"] = noise(400, 3, len(times))
    return frame.round(2)


def as_bytes(frame):
    return frame.to_csv().encode()
