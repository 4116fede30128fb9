"""The network layer: queues and backpressure routing (paper, sections IV and V)."""
