"""The piece in the viewport. It grows in a worker process, whose death the server survives."""
