"""Reading GasLib's files into the document of a network case."""

from linepack.data.readers.gaslib.document import is_network_file, read_gaslib

__all__ = ["is_network_file", "read_gaslib"]
