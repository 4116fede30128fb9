"""Runs on real radios: the emulator's part, the hosts' clocks, the run itself, and the survey."""
