"""The drivers that a case file may name. A class with a `model`, in any module here, is one of them."""
