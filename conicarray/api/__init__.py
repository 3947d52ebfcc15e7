"""The public functions: specs and files in, results out."""
