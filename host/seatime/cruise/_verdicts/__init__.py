"""What a reader is told first: each station's timing, and all that needs attention."""
