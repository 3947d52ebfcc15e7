"""The limits on where elements stand."""
