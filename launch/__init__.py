"""Everything that starts parties or sees more than one side. Nothing here is private."""
