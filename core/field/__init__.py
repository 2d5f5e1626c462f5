"""From samples on planes to fields."""
