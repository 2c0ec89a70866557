"""From a user's matrix to a model and an estimate."""
