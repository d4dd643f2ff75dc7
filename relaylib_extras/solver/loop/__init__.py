"""What every solve shares: the task, the traffic, Lloyd's loop and its faster steps."""
