"""What a study's report holds, by the kind of study."""

from dataclasses import dataclass, field, replace

from lotsched import registry
from lotsched.studies import published, summaries
from lotsched.studies.claims import UNTESTED, Claim, claims_exhibit
from lotsched.studies.exhibits import Exhibit
from lotsched.studies.experiments import Experiment
from lotsched.studies.formulations import formulations
from lotsched.studies.study import Study
from lotsched.studies.tuning import analysis


@dataclass
class Contents:
    statements: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # about the data
    alarms: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)  # against published values
    mishaps: list[str] = field(default_factory=list)  # files that had to be written elsewhere
    leading: list[Exhibit] = field(default_factory=list)  # which the terminal shows too
    further: list[Exhibit] = field(default_factory=list)

    @classmethod
    def of(cls, study: Study) -> "Contents":
        """Only what must be said, even if no report is written."""
        return cls(alarms=summaries.contradictions(study), findings=published.findings(study))

    @property
    def exhibits(self) -> list[Exhibit]:
        return [*self.leading, *self.further]


def contents_of(study: Study) -> Contents:
    manifest, rows = study.manifest, study.rows()
    contents = Contents.of(study)
    contents.statements += manifest.remarks
    contents.notes += dict.fromkeys(note for case in manifest.cases for note in case.notes)
    if study.unfinished:
        contents.statements.append(
            f"{study.unfinished:,} of {len(manifest.runs):,} runs are not finished, so these "
            "tables are partial. The same command goes on with them."
        )
    if study.setup.is_mixed:
        contents.statements.append(
            "The runs had different hardware or versions, so compare their times with care."
        )
    contents.leading.append(failures := summaries.failures(study))
    if not len(rows):
        return _without_empty(contents)
    is_claimed = rows["claim"].notna() & rows["bound"].notna() & rows["is_trusted"]
    contents.statements += (
        f"Some bounds and gaps rest on your claim that {claim}."
        for claim in rows["claim"][is_claimed].unique()
    )
    if late := study.frame["late"].sum():
        contents.statements.append(
            f"{late:,} run(s) handed in their best plan after the time limit. It counts, and is "
            "marked as late."
        )
    general = [
        summaries.overview(rows, study.target),
        *([published.published(rows)] if rows["reference_source"].notna().any() else ()),
        formulations(rows),
        summaries.warm_starts(rows),
    ]
    if manifest.kind == "paper" and not study.unfinished:
        papers = registry.problem_named(rows["problem"].iloc[0]).experiment
        assert papers is not None
        experiment: Experiment = papers.load()
        contents.statements += [f"The experiment of {experiment.paper}.", experiment.instances]
        contents.statements += manifest.details.get("statements", [])
        claims = claims_exhibit(_claims(experiment, study, len(failures.frame)))
        contents.leading += [*experiment.exhibits(study), claims]
        contents.further += general
    elif manifest.kind == "tuning" and not study.unfinished:
        if without := rows["objective"].isna().sum():
            contents.statements.append(f"{without:,} of {len(rows):,} runs gave no plan.")
        contents.leading += analysis.exhibits(study) if without < len(rows) else general
        return _without_empty(contents)
    else:
        contents.leading += [*general, *_papers_measures(study)]
    contents.further += [summaries.costs(rows), summaries.significance(rows)]
    return _without_empty(contents)


def _claims(experiment: Experiment, study: Study, failures: int) -> list[Claim]:
    """A run that failed says nothing about its method, so it must not decide a conclusion."""
    if failures:
        return [Claim("Any of its conclusions.", UNTESTED, f"{failures:,} run(s) failed")]
    return experiment.claims(study)


def _papers_measures(study: Study) -> list[Exhibit]:
    by_problem = study.rows().groupby("problem", sort=False)
    return [
        replace(exhibit, title=f"{exhibit.title} ({name})") if len(by_problem) > 1 else exhibit
        for name, rows in by_problem
        if name in registry.PROBLEMS and (measure := registry.PROBLEMS[name].measure)
        for exhibit in measure(study, rows)
    ]


def _without_empty(contents: Contents) -> Contents:
    for exhibits in (contents.leading, contents.further):
        exhibits[:] = [exhibit for exhibit in exhibits if len(exhibit.frame)]
    return contents
