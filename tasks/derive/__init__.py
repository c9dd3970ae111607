"""Facts that subjects share: airframes, coverage, odometers, exposure, unit histories, in-service events and heavy checks."""
