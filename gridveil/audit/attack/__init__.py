"""The curious operator. Nothing here sees an agent's file: only the questions and the sums."""
