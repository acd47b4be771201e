"""Tables, times and units as people save them, and files that appear whole."""
