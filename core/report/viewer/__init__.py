"""The 3D view: what it holds, and its turning and fixed forms."""
