"""What the paper predicts for a model: spectral measures, state evolution and stability."""
