"""From cross-hole tests to transmissivity, and on to flow."""
