"""Fields, peaks and figures of merit."""
