"""A scenario over the time of one run: losses, movement, outages, primary users and jammers."""
