"""From the dv/v of the pairs to that of the network, and of each station."""
