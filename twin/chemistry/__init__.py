"""Water chemistry: which mineral scales, what drives fouling, and the cheapest set-points."""
