"""Each study: its Makefile targets, and its tables with the published values beside ours."""
