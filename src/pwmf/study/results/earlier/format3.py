"""How format versions 2 and 3 hashed a user's function.

They counted the `__main__` block of its file, and kept more of the functions beside it.
"""

import ast
import json
from dataclasses import replace

from pwmf.core.sources import digest
from pwmf.study.spec.functions import UserFunction, names_in
from pwmf.study.spec.model import Case, Study
from pwmf.study.spec.noise_level import Noise

_DYNAMIC_LOOKUPS = {"globals", "locals", "vars", "getattr", "eval", "exec", "modules"}


class Format3Function(UserFunction):
    @property
    def reached(self) -> ast.Module:
        kept: list[ast.stmt] = []
        while True:
            used = {self.function, "__getattr__"} | names_in(kept)
            reached = [
                node
                for node in self.tree.body
                if not isinstance(node, ast.FunctionDef) or node.decorator_list or node.name in used
            ]
            if used & _DYNAMIC_LOOKUPS or len(reached) == len(kept):
                return self.tree if used & _DYNAMIC_LOOKUPS else ast.Module(kept, [])
            kept = reached


def as_it_was(study: Study) -> Study:
    """Return a study, without the files of its `depends`, with the fingerprints of that format."""
    names = {
        function.name for run_group in study.run_groups for function in run_group.denoiser.functions
    }
    names |= {score.name for score in study.own_scores}
    names |= {case.noise.model for case in study.seeds_by_case if case.noise.is_users}
    fingerprints = {name: Format3Function(name, str(study.folder)).fingerprints() for name in names}
    scoring = {
        f"the score {score.name}": digest(fingerprints[score.name]) for score in study.own_scores
    }

    def level(noise: Noise) -> Noise:
        if not noise.is_users:
            return noise
        code = fingerprints[noise.model]
        return noise._replace(version=digest(code)[:12], code_json=json.dumps(code))

    cases = {case: Case(case.image, level(case.noise)) for case in study.seeds_by_case}
    run_groups = (
        replace(
            run_group,
            cases=tuple(map(cases.__getitem__, run_group.cases)),
            denoiser=replace(
                run_group.denoiser,
                code=run_group.denoiser.code | fingerprints.get(run_group.denoiser.name, {}),
                scoring=run_group.denoiser.scoring | scoring,
            ),
        )
        for run_group in study.run_groups
    )
    return replace(study, run_groups=tuple(run_groups), shown=(), details=[])


def renamed_parts(then: Study, now: Study) -> dict[str, str]:
    """Return today's hashes of cases and of code, by those that were other ones."""
    pairs = [
        (old.hash, new.hash) for old, new in zip(then.seeds_by_case, now.seeds_by_case, strict=True)
    ]
    both = zip(then.run_groups, now.run_groups, strict=True)
    pairs += [(old.denoiser.hash, new.denoiser.hash) for old, new in both]
    return {old: new for old, new in pairs if old != new}
