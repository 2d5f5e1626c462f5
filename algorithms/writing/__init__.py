"""From arrays to outputs, which arrive all together or not at all."""
