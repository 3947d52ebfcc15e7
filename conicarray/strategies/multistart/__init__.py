"""The global search: smooth descents from many starts, then conic descents from the best of them."""
