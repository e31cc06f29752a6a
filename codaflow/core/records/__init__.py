"""Records of single events, and the screening of repeated shots."""
