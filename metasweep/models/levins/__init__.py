"""The `levins` model: the share of identical patches that is occupied."""
