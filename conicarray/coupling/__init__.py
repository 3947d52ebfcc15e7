"""Embedded element patterns from full-wave models."""
