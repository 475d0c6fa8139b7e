"""The file formats of codes."""
