"""Studies of one part of the stack, each computed afresh with the node's own code."""
