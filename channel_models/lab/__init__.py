"""A lab in software: USRP N210s that an unmodified UHD opens over UDP, the air between them, and an attenuator rack.

The radios follow the sources of UHD 4.3, its firmware and its FPGA. No real one was there to compare, so their levels,
noise and settling time are guesses. A time that ends in `_s` is that of the air, which is the monotonic clock.
"""
