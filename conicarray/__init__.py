"""Antenna-array synthesis by conic optimisation."""
