"""The capacity bound: the most that any schedule and routing could carry. docs/results.md has the model."""
