"""Everything that starts parties or sees more than one side. Nothing here is private."""

__version__ = "0.1.0"
