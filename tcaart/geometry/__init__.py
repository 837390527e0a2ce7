"""Shapes in space: triangle meshes, built-in shapes, images, and the ways between them."""
