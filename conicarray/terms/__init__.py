"""The objectives and the limits on the pattern and the weights: each one whole, in one file."""
