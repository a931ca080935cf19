"""From a user's file or array to evenly spaced runs. What is ambiguous is refused, not guessed."""
