"""Gravity measured from a ship."""
