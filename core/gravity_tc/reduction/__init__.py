"""From station gravity to anomalies."""
