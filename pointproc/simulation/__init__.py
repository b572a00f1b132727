"""Running a compiled model, and the results that come back."""
