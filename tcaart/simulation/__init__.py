"""Growing: from a source to its recipe, and from the recipe to a Volume."""
