"""The switched blocks of a program, such as its units, as the user left them."""
