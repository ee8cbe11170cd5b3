"""The meaning of the split window, apart from its code so that a command's help need not load NumPy."""

SPLIT_WINDOW = "A branch that starts within this many hours of its mother's tip passing is a split"
