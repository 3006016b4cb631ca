"""What `simulate` runs: from given controls to a result, or to a point of the model."""
