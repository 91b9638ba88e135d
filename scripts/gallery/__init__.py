"""`make gallery`: twenty models, each with a figure and the checks of `make verify`, as a page of the manual."""
