"""What every layer uses: errors, compilation, progress, budgets and files.

Start at `errors.py`, which has `QecKitError` and the checks that many arguments share. Hot loops
are compiled by `kernel` in `compilation.py`, and cached on disk by `kernel_cache.py`. `Budget` in
`budget.py` holds the time, counted work, memory and threads that a search may use.
"""
