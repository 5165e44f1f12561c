"""Running a train otherwise: what-ifs on the forward model, with their limits and errors."""
