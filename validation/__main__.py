from validation.markdown import hardware, write_page

MODULES = ["calibration", "paper", "followup", "survey", "real_data", "own_motion", "scans"]
OPENING = f"""# Validation

`make validate` writes this page, and `python -m validation NAME...` only the sections of those modules.
These figures are from {hardware()}. Quick slices of the same checks run in
`make test`."""

if __name__ == "__main__":
    write_page("validation", OPENING, MODULES)
