"""What work costs, and the accounts of a schedule."""
