"""Prints the data dictionary of every table. `make docs` saves it."""

from schemas.dictionary import data_dictionary
from tasks.catalogue import TABLES

if __name__ == "__main__":
    print(data_dictionary(TABLES), end="")
