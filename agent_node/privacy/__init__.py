"""An agent's side of a run with --epsilon: bounded answers, its part of the noise, and its own account."""
