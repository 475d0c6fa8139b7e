"""The `qeckit` command: flags in, and tables out.

Start at main.py, which lists the `commands`. options.py has the flags that they share, checks.py
what is checked before any of them runs, and output.py rewords the library's keywords as flags.
"""
