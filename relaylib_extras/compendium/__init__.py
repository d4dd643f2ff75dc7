"""Running the notebooks: one, all of the paper's, or a study of many."""


class NotebookFailed(RuntimeError):
    """A cell raised an error."""
