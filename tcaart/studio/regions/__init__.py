"""Marking on a skin's model where the pattern goes, and what is kept."""
