"""Seeded edits of models, solved and judged against oracles that use none of linepack's proofs.

It imports only linepack's public names, and its own modules relatively, so it can try any installed version.
"""
