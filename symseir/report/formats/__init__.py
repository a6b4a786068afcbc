"""A document for the terminal, Markdown, LaTeX or HTML."""
