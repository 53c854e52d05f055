"""Views and projections: from the user's arguments to a layout that has been checked against the data."""
