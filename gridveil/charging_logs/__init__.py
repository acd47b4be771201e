"""From a charging log to agent files."""
