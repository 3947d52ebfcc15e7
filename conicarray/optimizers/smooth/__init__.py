"""The smooth model: a high-order norm of the sampled pattern plus penalties, minimised by L-BFGS."""
