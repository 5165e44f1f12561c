"""Maintenance policies compared under the same futures."""
