"""Where to charge and how much, and the timetable that follows."""
