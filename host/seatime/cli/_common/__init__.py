"""What the commands share: the application, options and text."""
