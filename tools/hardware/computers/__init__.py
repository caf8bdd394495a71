"""The files, the faults and the wording of the built-in computers."""
