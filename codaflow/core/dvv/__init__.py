"""dv/v of each pair."""
