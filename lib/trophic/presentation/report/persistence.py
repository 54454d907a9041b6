"""The sections on what becomes of every start: global stability and permanence."""

from typing import Any

from trophic.analysis.faces import face_equations
from trophic.analysis.persistence.attraction import GlobalStability, global_stability
from trophic.analysis.persistence.permanence import Permanence, permanence
from trophic.presentation.report.section import Section
from trophic.presentation.report.study import Study


def describe_global_stability(study: Study, section: Section) -> None:
    with section.attempt("Global stability"):
        model = study.equilibria.model
        starts = "every positive start" if model.populations else "every start"
        proof = global_stability(study.model)
        section.results = {**_data(proof), "state": proof.equilibrium and proof.equilibrium.state}
        fate = study.known_fate
        inside = study.model.state().all() or not model.populations
        escapes = fate and fate.kind in ("cycle", "chaos") and inside
        if proof.equilibrium:
            section.find(f"It is proved that {study.spelt(proof.equilibrium.state)} attracts {starts}.")
        elif (proof.finding.verdict, proof.finding.evidence) == ("refuted", "exact"):
            singular = model.populations and face_equations(model, ()) is None
            aside = " That leaves out the origin, where the rates are undefined." * singular
            section.find(f"No equilibrium is globally stable.{aside}")
        elif escapes or proof.finding.verdict == "refuted":
            evidence = "an orbit that reaches none" if escapes else "a second attractor"
            section.find(f"No equilibrium is globally stable, on the numerical evidence of {evidence}.")
        else:
            section.doubt(f"Whether one equilibrium attracts {starts}: no certificate was found.")
        section.say(proof.finding.detail)


def describe_permanence(study: Study, section: Section) -> None:
    with section.attempt("Permanence"):
        proof = permanence(study.model)
        section.results = _data(proof)
        opening = "It is proved that" if proof.finding.evidence == "exact" else "On numerical evidence,"
        if proof.finding.verdict == "holds":
            section.find(f"{opening} the model is permanent: no species can die out from a positive start.")
        elif proof.finding.verdict == "refuted":
            section.find(f"{opening} the model is not permanent.")
        else:
            section.doubt("Whether every species persists from every positive start: no proof was found.")
        section.say(proof.finding.detail)


def _data(proof: GlobalStability | Permanence) -> dict[str, Any]:
    return {**vars(proof.finding), "certificate": proof.certificate and proof.certificate.as_data()}
