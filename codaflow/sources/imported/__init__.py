"""What the sources of correlations that are made already have in common."""
