"""The report. A folder named `report` would hide the function fobos.plot.report."""
