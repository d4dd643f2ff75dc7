"""The largest problems that the extras take. What is past them is refused at once."""

MAX_PAIRS = 4_000_000_000
MAX_GIVEN_PAIRS = 20_000_000  # that have traffic, where the traffic is given
MAX_TABLE = 2**27  # points times UAVs: 1 GiB of weights
MAX_PARTS = 100_000  # densities in a mixture on a line, times UAVs
MAX_PRICES = 50_000  # that `certify` looks for
MAX_SLOTS = 2000  # of trajectories
MAX_WAYPOINTS = 20_000  # slots times UAVs
