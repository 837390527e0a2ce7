"""Each family of models on a skin's points. A step is a sparse product."""
