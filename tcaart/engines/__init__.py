"""The arithmetic of growth. `young` steps the automaton."""
