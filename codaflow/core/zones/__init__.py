"""Related zones, after Wu and others (2006), with tests of significance."""
