"""Where the patches lie, and how individuals move between them."""
