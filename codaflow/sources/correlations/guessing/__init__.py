"""What ``init`` works out from the names and the samples of correlation files."""
