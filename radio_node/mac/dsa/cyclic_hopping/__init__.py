"""The rendezvous of the `fast` profile: a node hops in a cycle that its neighbours can follow."""
