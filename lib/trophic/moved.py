"""Earlier names of modules, so that a program which imports one still finds what it defined.

Nothing here is for new code. The interface is what `trophic` itself exports.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each earlier module, and those that now hold its contents.
MODULES = {
    "analysis.algebra": ["numerics.algebra", "numerics.newton"],
    "analysis.algebra.elimination": ["numerics.algebra.elimination"],
    "analysis.algebra.isolation": ["numerics.algebra.isolation"],
    "analysis.algebra.polynomials": ["numerics.algebra.polynomials", "numerics.algebra.rational"],
    "analysis.algebra.roots": ["numerics.algebra.roots"],
    "analysis.algebra.search": ["numerics.newton"],
    "analysis.algebra.solve": ["numerics.algebra.solve"],
    "analysis.bifurcation.family": ["analysis.face_equations"],
    "analysis.bifurcation.tracing": ["analysis.bifurcation.continuation"],
    "analysis.harvest.steady": ["analysis.harvest.steady_states"],
    "analysis.orbits.arclength": ["analysis.orbits.continuation"],
    "analysis.orbits.capture": ["analysis.orbits.convergence"],
    "analysis.orbits.slices": ["analysis.orbits.basins_of_attraction"],
    "analysis.orbits.watch": ["analysis.orbits.transients"],
    "analysis.proof.arithmetic": ["numerics.algebra.balls", "numerics.algebra.rational"],
    "analysis.proof.bounds": ["analysis.proof.proving.bounds"],
    "analysis.proof.cases": ["analysis.proof.counterexamples.cases"],
    "analysis.proof.deduction": ["analysis.proof.proving.deduction"],
    "analysis.proof.derivations": ["analysis.proof.formulas.derivations"],
    "analysis.proof.draws": ["analysis.proof.counterexamples.draws"],
    "analysis.proof.floats": ["analysis.proof.counterexamples.floats"],
    "analysis.proof.identities": ["analysis.proof.formulas.identities"],
    "analysis.proof.reports": ["analysis.proof.counterexamples.reports"],
    "analysis.proof.search": ["analysis.proof.counterexamples.search"],
    "analysis.proof.signs": ["analysis.proof.proving.signs", "analysis.proof.proving.deduction"],
    "analysis.proof.steady": ["analysis.proof.equilibrium_families"],
    "analysis.proof.weights": ["analysis.persistence.weights"],
    "analysis.proof.zeros": ["analysis.proof.critical_values"],
    "model.documents": ["model.toml_tables", "model.decoding", "model.parameters_cell"],
    "model.integrators.trouble": ["model.integrators.diagnostics"],
    "model.integrators.turns": ["model.integrators.extrema"],
    "presentation.report.motion": ["presentation.report.orbits"],
    "presentation.report.steady": ["presentation.report.equilibria"],
    "presentation.report.varying": ["presentation.report.bifurcations"],
    "presentation.runner.commission": ["presentation.runner.report_options"],
}
# Earlier names in those modules, and what each may now be called.
_NAMES = {
    "Commission": ["ReportOptions"],
    "read_commission": ["read_report_options"],
    "watch": ["windows", "start_recording"],
}


class _Importer:
    """Makes a stand-in for an earlier module, filled from the present ones."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name.startswith("trophic.") and name.removeprefix("trophic.") in MODULES:
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave it to Python."""

    def exec_module(self, module: ModuleType) -> None:
        for home in reversed(MODULES[module.__name__.removeprefix("trophic.")]):
            contents = vars(import_module(f"trophic.{home}"))
            vars(module).update({name: each for name, each in contents.items() if name[:2] != "__"})
            for old, choices in _NAMES.items():
                for new in contents.keys() & choices:
                    setattr(module, old, contents[new])


def install() -> None:
    """Let `import` find the earlier modules."""
    sys.meta_path.append(_Importer())
