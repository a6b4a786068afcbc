"""One C99 file and its header, which need only the standard library."""
