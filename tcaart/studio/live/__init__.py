"""The piece on the stage. It grows in a process of its own, which may die alone."""
