"""Facts that subjects share: coverage, odometers, exposure, stays, in-service events and heavy checks."""
