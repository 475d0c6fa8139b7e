"""The tableau and the state vector."""
