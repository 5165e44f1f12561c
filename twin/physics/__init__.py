"""Water's properties, a stage's flows and salt, and pumping energy. Each equation once."""
