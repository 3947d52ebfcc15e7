"""From a spec to a problem, to the methods that suit it, to a verified result."""
