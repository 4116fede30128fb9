"""What to test: scenarios, from files, from the built-in set and from generators."""
