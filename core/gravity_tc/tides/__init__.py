"""The Earth tide and ocean loading."""
