"""Networks of patches, from a file or a generator."""
