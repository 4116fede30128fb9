"""The MAC layer. These modules are what any MAC needs, and each folder is one protocol."""
