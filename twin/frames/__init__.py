"""The models on a notebook's pandas frames, with no plant folder."""
