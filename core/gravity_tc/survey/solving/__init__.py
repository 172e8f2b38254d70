"""Occupations and loops, and their least-squares fit."""
