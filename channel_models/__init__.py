"""The air: what happens to a frame between one radio and another."""
