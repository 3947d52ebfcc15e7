"""One HTML file to explore and to send: of a run, a batch or a bench."""
