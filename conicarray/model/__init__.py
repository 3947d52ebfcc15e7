"""Frozen values: layouts, elements, beams, masks, limits and the spec."""
