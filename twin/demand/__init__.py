"""Pure forecasts of daily demand."""
