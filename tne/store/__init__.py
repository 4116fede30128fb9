"""Writing result folders, so that nothing half written ever looks whole."""
