"""The lightest set of columns with zero syndrome and a logical effect."""
