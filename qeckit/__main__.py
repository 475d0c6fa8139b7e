"""`python -m qeckit` is the `qeckit` command."""

from qeckit.cli.main import main

if __name__ == "__main__":
    main()
