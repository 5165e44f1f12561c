"""From the plan in force to each train's next work, and the case for it."""
