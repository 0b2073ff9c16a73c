"""Choosing and weighting components, by small steps that a definition lists in order."""
