# A jammer sweeps four channels, and stays on each for less time than a burst takes.
links: [{between: [1, 2]}]
flows: [{source: 1, destinations: [2]}]
jammers: [{strategy: sweep, dwell_s: 0.4}]
settings: {radio.channel_count: 4}
