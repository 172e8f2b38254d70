"""From readings to station gravity."""
