"""A second opinion on a results folder, in NumPy that shares no numerical code with the rest."""
