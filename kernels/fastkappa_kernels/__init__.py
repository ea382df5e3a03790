"""The hot loops of fastkappa: arrays in, arrays out.

This package is private to fastkappa and may change in any release.
"""
