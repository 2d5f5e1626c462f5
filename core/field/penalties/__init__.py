"""The curvelet and trace-graph terms, added to a GMRF on its grid."""
