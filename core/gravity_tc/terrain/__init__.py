"""The terrain correction. docs/architecture.md shows how these files fit together."""
