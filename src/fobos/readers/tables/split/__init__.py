"""Text, spreadsheets and typed tables, each split into a `Grid` of cells."""
