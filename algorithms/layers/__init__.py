"""Reading layers into arrays, and writing arrays as layers."""
