"""Decoders that other packages provide, adapted to take a `FaultModel` and packed shots.

`matching.py` uses PyMatching, `belief_propagation.py` uses ldpc for `bposd` and `bplsd`, and
`tesseract.py` uses the optional tesseract-decoder. Each imports its package only when a decoder is
built. `plug_in.py` runs anyone's decoder that follows sinter's protocol.

Start at `TesseractDecoder`, the shortest adapter, or at `matching_decoder` in `matching.py`.
"""
