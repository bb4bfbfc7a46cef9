"""What each channel recorded, and in what state."""
