"""Running the steps under Airflow, in its own environment or in another."""
