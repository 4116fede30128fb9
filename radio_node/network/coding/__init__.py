"""Random linear network coding over virtual queues (paper, section V)."""
