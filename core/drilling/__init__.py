"""From collar, survey and interval tables to vein intercepts."""
