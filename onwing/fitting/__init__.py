"""What `onwing fit` and `onwing.fit_life` do with a sample of lives."""
