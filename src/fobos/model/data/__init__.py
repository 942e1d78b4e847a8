"""Values, dates and measurements, checked and in fixed units."""
