"""One round of syndrome extraction: gate orders, hook errors, layers, flags and cat states."""
