"""What every layer uses: errors, compilation, progress, budgets and files."""
