"""The vector engine for models in which growth and dispersal alternate, one run per SIMD lane."""
