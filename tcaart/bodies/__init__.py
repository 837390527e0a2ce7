"""The pattern as an object: smoothed, tiled and sized. The mesher and the renderer both read it."""
