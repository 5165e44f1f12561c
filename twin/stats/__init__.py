"""What the models share: estimates, smoothing, levels and pooling."""
