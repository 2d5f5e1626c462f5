"""From layers and tables to arrays in one metric frame."""
