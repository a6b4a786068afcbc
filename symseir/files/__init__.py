"""Text, tables and dates as people save them, and writing that loses nothing."""
