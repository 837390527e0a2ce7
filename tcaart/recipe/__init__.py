"""Recipes: what they may say, the models and styles they name, and how they are read."""
