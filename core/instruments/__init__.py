"""Trade terms, and their cash flows as rows of a sparse matrix."""
