"""An agent's side of a run: its phases, its secure sums and its sockets."""
