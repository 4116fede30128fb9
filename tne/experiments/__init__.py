"""Whole experiments: the campaigns, comparisons and figures of one file, and their reproduction."""
