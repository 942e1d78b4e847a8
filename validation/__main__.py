from validation.markdown import hardware, write_page

MODULES = ["calibration", "paper", "followup", "survey", "real_data", "own_motion", "scans", "multiples", "corners"]
OPENING = f"""# Validation

`make validate` writes this page, and `python -m validation NAME...` only the sections of those modules.
These figures are from {hardware()}. Quick slices of the same checks run in
`make test`.

The ranks test the posterior itself. About a hundred columns are tested, so chance alone gives a few p under 0.03. The
shortest interval of a finite sample holds a little less than its level, which the coverages show: for flat and normal
densities, 65% to 67% and 93% to 94% with 1,000 samples, and 67% to 68% and 94% to 95% with the default 10,000."""

if __name__ == "__main__":
    write_page("validation", OPENING, MODULES)
