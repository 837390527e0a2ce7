"""A reader for each mesh format. None opens any other file that the mesh's file names."""
