"""One reader for delimited text. It finds the table, whoever wrote the file."""
