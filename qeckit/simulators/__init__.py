"""Simulators of circuits, and the fault model that summarises a noisy one."""
