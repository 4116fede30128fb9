"""The physical layer: the waveform, and how often its frames survive."""
