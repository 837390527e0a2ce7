"""An array from elsewhere, which does not grow."""
