"""The power that a radio draws, where the settings do not say."""

# Those of ns-3's WifiRadioEnergyModel at 3 V: 0.38, 0.313 and 0.273 A.
DEFAULT_DRAW_W = {"energy.send_w": 1.14, "energy.receive_w": 0.939, "energy.idle_w": 0.819}
