"""The fixed pictures, by matplotlib."""
