"""The `coastline` model: an integrodifference equation on the unit interval."""
