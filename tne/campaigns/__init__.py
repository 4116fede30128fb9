"""Many runs: finding what is missing, sharing it among processes or a cluster, and judging the results."""
