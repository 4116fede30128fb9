"""One run's figures, folded from its logs a batch at a time, so that memory does not follow their size."""
