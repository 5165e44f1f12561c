"""The recovery, and the pH, of least total cost: `costs`, then `choice`, then `reasons`."""
