"""What makes a job a Processing algorithm: its parameters, dialog, help and errors."""
