"""What one cell or one header says: a date, a number, a unit or a sign."""
