"""What entries say: their words, the chapters that those point to, and the faults that come back."""
