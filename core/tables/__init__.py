"""Tables as people save them: text in any encoding, rows that are not data, and columns by their usual names."""
