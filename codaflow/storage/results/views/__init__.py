"""What ``Store`` works out from the stored groups when it is asked."""
