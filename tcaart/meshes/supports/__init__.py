"""form.supports: branching supports from outside, under what the shape itself overhangs."""
