"""The operator's side of a run: its phases, its members and its sockets."""
