"""Reading users' tables, and writing tables out."""
