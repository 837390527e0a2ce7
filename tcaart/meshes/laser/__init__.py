"""`form.process = "laser"`: a flat pattern as polygons, with its extrusion and its verdict."""
