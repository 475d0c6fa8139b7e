"""Decoders, which predict a shot's observables from its detection events and a `FaultModel`.

Start at protocol.py. registry.py lists the built-in ones, selection.py holds the choice of `auto`,
and a `DecoderSpec` from spec.py carries the user's choice to wherever the decoder is built.
"""
