"""Programs for those who work on tne. They are no part of the package."""
