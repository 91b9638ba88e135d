"""The `lattice` model: patches on a chain or a grid."""
