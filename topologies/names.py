"""The names of the scenarios that come with tne. Commands import them without the cost of reading any."""

BUILT_IN = ("line", "ring", "grid", "butterfly")
# Small cases that the default nightly adds, for what four saturated networks never exercise.
SUITE = {
    "suite:light": "light load, with idle nodes",
    "suite:bursts": "bursts that fill a queue, beside a lossy short cut",
    "suite:relay-dies": "a relay dies, and a longer route is left",
    "suite:link-returns": "a link is cut and comes back, and another gets stronger",
    "suite:movement": "a node moves from one relay to another",
    "suite:primary-user": "a faint primary user, and one that comes and goes",
    "suite:lossy-multicast": "a coded flow over lossy links",
    "suite:multicast-restart": "the relay of a coded flow restarts",
    "suite:flows": "several flows through one relay",
    "suite:crowded": "hidden senders that want more channels than there are",
    "suite:taken-in-turn": "primary users take every channel in turn, and the nodes vacate",
    "suite:long-flow": "a flow of over 10,000 packets",
    "suite:transfer": "a file for two destinations, uncoded",
    "suite:paper-mac": "random hopping, no ACKs and plain backpressure, as in the paper",
    "suite:csma": "the csma baseline",
    "suite:csma-basic": "the csma baseline with no RTS",
    "suite:common-channel": "the common_channel baseline",
    "suite:tdma": "the tdma baseline",
    "suite:tdma-uncoded": "the tdma baseline with no coding",
    "suite:adaptive": "error correction and rate control, with an echo and a link that weakens",
}
# Cases that have left the default nightly. They still run by name, and a baseline that has them is no fault.
RETIRED = {"suite:channels": "three pairs that share three channels"}
