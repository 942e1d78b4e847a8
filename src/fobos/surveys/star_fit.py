"""From one star's scans to its result."""

from dataclasses import dataclass, replace
from typing import Any

from fobos.errors import InputError
from fobos.fitting.fit import fit
from fobos.fitting.inputs import read_inputs
from fobos.model.candidates import Candidates
from fobos.model.data.observations import Observations
from fobos.model.data.values import Value
from fobos.model.prior import Prior
from fobos.model.settings import Settings
from fobos.readers.options import OF_SURVEYS
from fobos.simulation import simulate
from fobos.surveys.system_fit import Entry, Job, system_seed

OF_SCANS = "flux_ratio_of_scans"  # the key that marks such a survey's settings


@dataclass(frozen=True)
class StarJob(Job):
    """An entry's keywords are its `scans`, and `mass_1` if there is a catalogue: None where that lacks the star."""

    flux_ratio: Value | None = None

    def settings(self) -> dict[str, Any]:
        return super().settings() | {OF_SCANS: list(self.flux_ratio or Value(0.0))}

    def check(self) -> None:
        """Refuse at once the options that would spoil every star."""
        if given := [name for name in OF_SURVEYS if getattr(self.reading, name)]:
            raise InputError(f"--{given[0].replace('_', '-')} is about positions, and there are none. Leave it out.")
        if len(self.options.masses) != 2:
            raise InputError(
                "A survey of scans needs --mass twice: for the primaries that no catalogue gives, and for the "
                "companions, as in --mass 1+-0.3 --mass free."
            )
        Candidates(*self.prepare(Entry("", [], keywords=dict(_example()))))

    def warm_up(self) -> None:
        fit(
            **_example(), masses=[(1, 0.1), "free"], prior=Prior(a="log-uniform"), flux_ratio=self.flux_ratio,
            samples=300, seed=0, threads=1, time_limit=5,
        )  # fmt: skip

    def prepare(self, entry: Entry) -> tuple[Observations, Settings]:
        assert entry.keywords is not None
        (usual, companion), own = self.options.masses, entry.keywords.get("mass_1")
        keywords = {
            "scans": entry.keywords["scans"],
            "flux_ratio": self.flux_ratio,
            "masses": [own or usual, companion],
            "seed": system_seed(self.options.seed, entry.name),
        }
        observations, settings = read_inputs(None, Settings(**self.options.keywords() | keywords))
        lacking = "mass_1" in entry.keywords and own is None
        assumed = ["The catalogue gives no mass for this star, so --mass was used."] * lacking
        source = observations._source
        observations._source = replace(source, name=entry.name, warnings=(*source.warnings, *assumed))
        return observations, settings


def _example() -> Any:
    return simulate(masses=[1, 0.1], parallax=20, elements={"a": 1.5, "e": 0.3}, scans="gaia", seed=0).own_motion
