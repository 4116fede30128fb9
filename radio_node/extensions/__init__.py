"""What lets a plugin extend a node: the classes that it builds on, loading it, and choosing among the parts.

A plugin itself imports only `radio_node.plugin`.
"""
