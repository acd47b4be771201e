"""Starting parties: as local processes, in memory, as one central model, or in containers."""
