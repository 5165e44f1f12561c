"""From readings to each stage's measures by day."""
