"""Checks that turn a stage's measures into findings."""
