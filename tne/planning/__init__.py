"""From a request to a list of runs, with every setting resolved."""
