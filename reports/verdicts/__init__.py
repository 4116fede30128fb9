"""Statistics and verdicts on the differences between campaigns. Nothing here draws."""
