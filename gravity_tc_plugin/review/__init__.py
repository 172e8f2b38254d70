"""The desktop's panel for checking readings by eye.

The algorithms import `record`, so this file and that one must import no widgets.
"""
