"""What every command shares: help under headings, and advice on words that are left over."""

from fnmatch import fnmatchcase
from typing import Any

from typer.core import TyperCommand

from fobos.errors import InputError

_FEW = 16  # options, which read well as one list
_FIRST = "Common options"  # whatever the others do not claim
_HEADINGS = {
    "The prior, and outside knowledge": "--prior-* --a-max --e-max --assume",
    "Errors that are unknown, wrong or wild": "--jitter --errors --flip* --north-error --scale-error --outliers "
    "--unstated",
    "The star's own motion": "--rv* --hgca* --hip --scan* --source",
    "Several companions, and blended light": "--hierarchy --stability --flux-ratio",
    "Reading the data": "--format --sep-unit --pa-unit --date-format --default-error --precess --column --ignore",
    "The sampler, and the paper's model": "--threads --time-limit --ref-epoch --paper --method",
}


def _heading(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return "Arguments"
    claims = ((heading, pattern) for heading, patterns in _HEADINGS.items() for pattern in patterns.split())
    return next((heading for heading, pattern in claims if fnmatchcase(parameter.opts[0], pattern)), _FIRST)


class GroupedCommand(TyperCommand):
    allow_extra_args = True  # so that `parse_args` refuses them itself, with advice

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if extra := super().parse_args(ctx, args):
            raise InputError(
                f"No option takes {' '.join(extra)}. Write a value without spaces, as in 1.75+-0.05, or put it in "
                f"quotes. A further file needs its option: `{ctx.command_path} --help` lists them."
            )
        return extra

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """Typer would put more brackets around them."""
        return ["[OPTIONS]", *(str(one.metavar) for one in self.params if one.param_type_name == "argument")]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters = self.get_params(ctx)
        if len(parameters) <= _FEW:
            super().format_options(ctx, formatter)
            return
        for heading in ("Arguments", _FIRST, *_HEADINGS):
            records = [one.get_help_record(ctx) for one in parameters if _heading(one) == heading]
            if any(records):
                with formatter.section(heading):
                    formatter.write_dl(list(filter(None, records)))
