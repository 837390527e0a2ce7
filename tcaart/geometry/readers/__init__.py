"""Mesh files read as bare vertices and faces. No other file that they name is opened."""
