"""The server: who may ask, and what is served."""
