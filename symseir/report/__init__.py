"""Results as documents, and documents as terminal text, Markdown, LaTeX and HTML."""
