"""Results in words: for a terminal, a web page or LaTeX. A user's text always stays text."""
