"""Stations: their places, their heights, and the tables that list them."""
