"""What a file is by its bytes, and whether it opens. Each checker is a module with `check(subject)`."""
