"""Physics that a household's devices and the operator's assets share."""
