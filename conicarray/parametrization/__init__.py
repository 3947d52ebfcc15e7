"""From an optimiser's variables to positions and weights."""
