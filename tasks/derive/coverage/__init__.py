"""When each feed's, fleet's and tail's records were kept."""
