"""What the operator and the agents share: time, messages, the secure sum, keys and channels."""
