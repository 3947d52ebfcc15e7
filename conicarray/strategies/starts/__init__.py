"""First designs."""
