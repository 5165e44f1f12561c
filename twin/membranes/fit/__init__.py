"""The twin's parameters, with their intervals."""
