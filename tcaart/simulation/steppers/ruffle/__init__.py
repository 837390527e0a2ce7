"""A ruffle: a sheet that grows, and buckles."""
