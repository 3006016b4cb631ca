"""The manual's pages that are made from the code. `python -m linepack.scripts.manual docs` writes them."""
