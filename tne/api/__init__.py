"""The Python API, which `tne` exports. It imports none of the four sibling packages, whose names a user may have."""
