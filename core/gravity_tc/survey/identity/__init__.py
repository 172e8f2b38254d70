"""Which station and which meter each reading belongs to."""
