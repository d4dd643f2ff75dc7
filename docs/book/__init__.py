"""What turns the repository into the book: Sphinx extensions, which `conf.py` names."""
