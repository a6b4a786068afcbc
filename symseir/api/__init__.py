"""The public functions and result classes: thin builders and views of the values below."""
