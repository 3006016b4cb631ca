"""Networks in matgas, the `.m` format of GasModels.jl."""

from linepack.data.readers.matgas.document import is_matgas_file, read_matgas

__all__ = ["is_matgas_file", "read_matgas"]
