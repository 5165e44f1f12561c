"""Pure models of a pump's condition."""
