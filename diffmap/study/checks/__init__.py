"""What a run tells the user about its stations, and which of them it leaves out."""
