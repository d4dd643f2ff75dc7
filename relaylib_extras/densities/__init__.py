"""What `relaylib.densities` leaves out: SciPy's distributions, given traffic, and merging."""
