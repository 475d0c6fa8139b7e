"""Circuits and noise models."""
