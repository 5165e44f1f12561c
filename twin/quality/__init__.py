"""The water: the permeate against its limits, watched signals, and each vessel's permeate."""
