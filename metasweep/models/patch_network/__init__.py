"""The `patch-network` model: occupancy of patches with their own areas and places."""
