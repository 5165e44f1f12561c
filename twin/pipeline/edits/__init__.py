"""Changes that people make to a plant's folder from the app or the command line."""
