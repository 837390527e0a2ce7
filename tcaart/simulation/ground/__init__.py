"""What a skin grows on: its surface, its points, and the maps, flow, pins and symmetry there."""
