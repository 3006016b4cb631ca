"""Reference methods on plain NumPy simulators.

They share no algebra with `linepack.models`, on purpose: a cross-check that did would check nothing.
"""
