"""From drill tables to intercepts, and on to tonnes."""
