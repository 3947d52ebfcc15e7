"""The loop, reweighting, exact selection and global search."""
