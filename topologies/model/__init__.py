"""The scenario model, and the types of its fields."""
