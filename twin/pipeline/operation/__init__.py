"""What-ifs: the stored operating points, through the forward model."""
