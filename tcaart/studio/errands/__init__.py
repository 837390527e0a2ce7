"""Slow work beside the stage: maps, variations, downloads, and reading what is dropped."""
