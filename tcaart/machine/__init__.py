"""The computer itself: its cores, vector units, memory, disk and signals."""
