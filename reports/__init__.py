"""From stored results to metrics, statistics and HTML."""
