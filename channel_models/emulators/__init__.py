"""Channel emulators, which carry a run's signals between real radios. No driver has met hardware."""
