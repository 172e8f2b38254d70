"""The change of gravity between two surveys of the same stations."""
