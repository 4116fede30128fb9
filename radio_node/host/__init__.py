"""The node's surroundings on a host: the only part of this package that does I/O.

`agent`, `management`, `lock`, `processes` and `wire` are sent as source when a connection opens, so that a host can be
checked before anything is deployed. They import only the standard library and, relatively, each other.
"""
