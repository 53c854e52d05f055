"""When people are free: the intervals themselves, and how they are read from the user's calendars."""
