"""Parameters that several algorithms share, and their translation into the library's settings."""
