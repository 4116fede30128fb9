"""The runs of a campaign together: warm-ups, intervals, headline figures and notes."""
