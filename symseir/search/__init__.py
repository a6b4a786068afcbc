"""Searches for regions, bounds, witnesses and certificates. The kernel checks what they find."""
