"""The steps: the only place where models meet the store and the connectors."""
