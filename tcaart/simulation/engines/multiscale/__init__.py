"""McCabe's multi-scale patterns."""
