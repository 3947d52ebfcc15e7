"""Local optimisers. They read a `Problem`, and never its spec."""
