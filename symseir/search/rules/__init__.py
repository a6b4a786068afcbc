"""The rules of proof that work on SymPy expressions. Like the kernel, they are trusted."""
