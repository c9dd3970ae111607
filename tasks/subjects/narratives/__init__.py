"""What pilots and mechanics wrote."""
