"""From work orders and steps in the measures to what was done."""
