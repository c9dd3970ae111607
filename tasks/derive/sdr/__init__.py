"""The events behind SDRs and their supplements."""
