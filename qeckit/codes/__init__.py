"""Stabilizer and subsystem codes, and ways to build them.

A code is an immutable value. `validation.py` checks its generators, and `standard_form.py` derives
logical operators and destabilizers (Gottesman, quant-ph/9705052). `constructions.py` and
`group_codes.py` build codes from classical codes, polynomials, groups and other codes, and
`families.py` names them as `family:size`.

Start at `StabilizerCode` in `stabilizer_code.py`.
"""
