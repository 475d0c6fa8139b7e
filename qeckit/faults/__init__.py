"""The fault model: building it, sampling it, and its forms for decoders."""
