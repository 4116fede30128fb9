"""The names of the scenarios that come with tne. Commands import them without the cost of reading any."""

BUILT_IN = ("line", "ring", "grid", "butterfly")
# Small cases that the default nightly adds, for what four saturated networks never exercise.
SUITE = {
    "suite:light": "light load, with idle nodes",
    "suite:relay-dies": "a relay dies, and a longer route is left",
    "suite:movement": "a node moves from one relay to another",
    "suite:primary-user": "faint primary users on two channels",
    "suite:lossy-multicast": "a coded flow over lossy links",
    "suite:flows": "several flows through one relay",
}
