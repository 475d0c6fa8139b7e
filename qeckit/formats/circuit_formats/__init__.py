"""The file formats of circuits."""
