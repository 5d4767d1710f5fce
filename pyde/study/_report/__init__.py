"""Lays tables and figures out as Markdown, LaTeX and HTML."""
