"""The compressors that a case file may name. A class with a `map`, in any module here, is one of them."""
