"""From the inbox's files to validated rows, booked in the warehouse."""
