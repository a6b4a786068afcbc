"""What every stage shares: errors, files, exact numbers and expressions."""
