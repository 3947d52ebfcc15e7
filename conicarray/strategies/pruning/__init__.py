"""The fewest elements where the layout may move: rings, or free positions on a line or in the plane."""
