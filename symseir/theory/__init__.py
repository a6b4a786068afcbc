"""Theorems with symbols. Like all search, this is not trusted: the kernel decides."""
