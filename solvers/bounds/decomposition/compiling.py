"""The machine code of the decomposition's inner loops."""

from linepack.solvers.bounds.decomposition import loops
from linepack.solvers.runtime.compiling.library import library_of

LOOPS = library_of(loops.__name__)
