"""The paper's evaluation (section VII), run afresh, with each of its claims put to the test."""
