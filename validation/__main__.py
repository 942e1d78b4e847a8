from validation import calibration, followup, paper, survey
from validation.markdown import hardware, write_page

OPENING = f"""# Validation

`make validate` writes this page. These figures are from {hardware()}. Quick slices of the same checks run in
`make test`."""

if __name__ == "__main__":
    write_page("validation", OPENING, [calibration, paper, followup, survey])
