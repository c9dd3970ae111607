"""The inbox's files: which are new, which export each belongs to, and the steps that read them."""
