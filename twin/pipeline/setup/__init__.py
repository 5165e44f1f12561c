"""Set a plant up from its exports: `sample` them, `draft` plant.toml, and make `corrections`."""
