"""`trajectories`: closed paths through a cycle of time slots."""
