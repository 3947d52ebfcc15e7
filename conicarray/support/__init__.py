"""Errors, atomic files and compilation: what every layer needs."""
