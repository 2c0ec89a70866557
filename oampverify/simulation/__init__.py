"""Random instances of the model, and trials of the algorithms on them."""
