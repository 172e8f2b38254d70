"""Running the sum: tasks, engines, checkpoints, the worker process and the cluster."""
