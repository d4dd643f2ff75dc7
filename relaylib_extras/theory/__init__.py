"""What `relaylib.theory` leaves out: results beyond the paper, and other kinds of network."""
