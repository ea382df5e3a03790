"""From what users hold to the patterns that coefficients are computed on."""
