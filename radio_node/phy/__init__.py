"""The physical layer: the waveform, its GNU Radio paths, and how often its frames survive."""
