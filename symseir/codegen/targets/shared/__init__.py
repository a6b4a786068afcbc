"""What the targets share: the printing of Python, and parts of their run times."""
