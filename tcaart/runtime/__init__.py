"""The computer itself: cores, vector units, memory, disk and signals; errors and progress."""
