"""The pattern as an object: shaped, sized and repaired. Meshes and pictures are both made of it."""
