"""Estimators. They see Y through an `Operator`, and never the true signal."""
