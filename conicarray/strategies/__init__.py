"""Global strategies, which run the local optimisers from many starts. They never read the spec."""
