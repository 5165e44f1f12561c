"""The vessel's state and its growth; replay; diagnosis."""
