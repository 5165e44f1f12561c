"""Ensembles, days to a limit, and backtests."""
