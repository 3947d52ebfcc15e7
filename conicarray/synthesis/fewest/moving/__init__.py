"""Fewest elements where the layout may move: rings, or free positions on a line or in the plane."""

from conicarray.synthesis.fewest.moving.rounds import fewest_moving

__all__ = ["fewest_moving"]
