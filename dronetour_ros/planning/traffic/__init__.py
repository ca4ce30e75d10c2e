"""Who takes off when: reservations of pads and rovers, and the timetable that follows."""
