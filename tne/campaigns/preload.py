"""What the workers' server imports as it starts, so that each worker is forked with all that a run needs."""

import gc

# The libraries keep what they make as they load, so it is vain to look for cycles in that.
gc.disable()

import tne.campaigns.process_pool  # noqa: E402, F401
import topologies.bound.solve  # noqa: E402, F401

# A collection in a worker would write to every object that was inherited, and so copy its page.
gc.freeze()
gc.enable()
