"""The capacity bound: the most that any schedule and routing could carry. docs/bound.md has the model."""
