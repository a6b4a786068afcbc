"""Searches for regions, bounds, witnesses and certificates. Only rules/ is trusted."""
