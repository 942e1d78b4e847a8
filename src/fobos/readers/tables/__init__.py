"""Any table to named columns: what its headings, units, dates and labels mean."""
