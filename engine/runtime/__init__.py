"""What a computation needs from the machine: threads, deadlines, memory, progress and optional packages."""
