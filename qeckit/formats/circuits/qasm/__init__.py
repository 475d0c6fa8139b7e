"""OpenQASM 2 and 3. One reader takes both versions.

Start at `from_qasm` in `reading.py`, which runs the statements. `tokens.py` reads words and angles,
`gates.py` gate definitions and `registers.py` operands. `classical.py` turns expressions in
measured bits into `conditions.py`. `writing.py` is the way back.
"""
