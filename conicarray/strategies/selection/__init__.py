"""The fewest elements among fixed candidates: reweighted ℓ1, tabu search and proofs."""
