"""The physics once more, in plain NumPy, for the searches and for `simulate`.

It shares no algebra with `linepack.models`, on purpose: a cross-check that did would check nothing.
"""
