"""Each block's share of a system's hazard at its place, or of a safety function's PFD."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from reldsl import limits
from reldsl.analyses.reliability import ReliabilityAnalysis
from reldsl.analyses.safety import MOST_RANKED_BY_PFD, SafetyAnalysis
from reldsl.analyses.shares import contributors, ranked_by, ranking_shares, share_title
from reldsl.diagnostics import Refusal
from reldsl.drawing import labels
from reldsl.drawing.subjects import NOT_BY_DANGER, Subject
from reldsl.structure import modules
from reldsl.structure.blocks import Block, Group, Member, Part, Standby, new_key, walk
from reldsl.structure.ccf import CcfGroup, CcfMember
from reldsl.structure.modules import CommonCause
from reldsl.structure.proof_tests import has_modes_or_tests, has_tests

# Copies of copies can multiply without end, and no picture would show them.
_MOST_REPEATS = 20_000


class Weights:
    """`block` is the system, in which the copies made at each place have blocks of their own.

    `measure` says what the shares are of. It is None if there are none, and `why_not` says why.
    `caution` says how not to read them.
    """

    def __init__(self, subject: Subject, time: float) -> None:
        self.block, self.designators = subject.life.block, dict(subject.designators)
        self.measure: str | None = None
        self.why_not, self.adds_up = "", True
        self._of_part: dict[int, float] = {}
        self._of_common_cause: dict[int, float] = {}
        self.caution, self.is_by_pfd = "", False
        if has_tests(self.block):
            with suppress(Refusal):
                self._weigh_by_pfd(time)
        if self.measure is not None:
            return
        try:
            self._weigh(self._separated(subject.life), time)
            if self.measure is not None and has_modes_or_tests(self.block):
                self.caution = NOT_BY_DANGER
        except Refusal as refusal:
            unknown = f"no hazard can be shared out at {labels.time(time)}"
            reasons = {"missing-value": "a param has no value", "no-answer": unknown}
            self.why_not = reasons.get(refusal.rule, "the structure is too large or tangled")

    def _separated(self, life: ReliabilityAnalysis) -> ReliabilityAnalysis:
        """In `series(a, parallel(2 * a))` the engine pools all three, and the picture must not."""
        made: dict[tuple[object, int], Block] = {}
        seen: set[Block] = set()

        def rebuilt(block: Block, scope: object) -> Block:
            limits.make_room()
            scope = None if block.shared else scope
            if (scope, block.key) not in made:
                if len(made) > len(seen) + _MOST_REPEATS:
                    raise Refusal("too-large", "too many places")
                seen.add(block)
                members = []
                for inner, copies, span in block.members:
                    place = scope if copies is None else object()
                    members.append(Member(rebuilt(inner, place), copies, span))
                twin = replace(block, key=new_key(), members=tuple(members))
                if block in self.designators:
                    self.designators[twin] = self.designators[block]
                made[scope, block.key] = twin
            return made[scope, block.key]

        with limits.deep_stack():
            root = rebuilt(life.block, None)
        if len(made) == len({block.key for block in seen}):
            return life
        self.block = root
        return ReliabilityAnalysis(root)

    def _weigh_by_pfd(self, time: float) -> None:
        """Safe and detected failures may make most of the hazard, and hardly any of the PFD."""
        inside = list(walk(self.block))
        keys = {block.key for block in inside if isinstance(block, Part)}
        # A common-cause group's events are no blocks, so no block could show their share.
        if len(keys) > MOST_RANKED_BY_PFD or any(
            isinstance(b, CcfGroup | CcfMember) for b in inside
        ):
            return
        analysis = SafetyAnalysis(self.block)
        over = None if analysis.has_long_run else time
        if pfd := analysis.pfd(over).value:
            self._of_part = {key: analysis.fall_without({key}, over, pfd) for key in keys}
            span = "in the long run" if over is None else f"over {labels.time(over)}"
            self.measure, self.adds_up = f"share of the PFD {span}", False
            self.is_by_pfd = True
            self.caution = (
                "A share is how far the PFD would fall without that part's undetected failures, "
                "in all its copies and with their common cause."
            )

    def _weigh(self, life: ReliabilityAnalysis, time: float) -> None:
        if life.is_timeless:
            self._of_part = {one.part.key: one.share for one in contributors(life) if one.part}
            self.measure, self.adds_up = "criticality, or the highest inside", False
            return
        for module in modules.walk(life.module):
            if isinstance(module, modules.SpareGates) and len(module.groups) > 1:
                self.why_not = "groups that share a spare have none of their own"
                return
        for (module, _), share in ranking_shares(life, time).items():
            # A group that acts as one has one share, which its first part carries for it.
            part = next((leaf.part for leaf in modules.leaves(module)), None)
            if isinstance(part, CommonCause):
                known = self._of_common_cause.get(part.group, 0)
                self._of_common_cause[part.group] = known + share
            elif part is not None:
                self._of_part[part.key] = self._of_part.get(part.key, 0) + share
        self.measure = share_title(ranked_by(life), labels.time(time))
        self.measure += ", simulated" * (life.method == "simulation")

    def of(self, block: Block, branches: int = 1) -> float | None:
        """Of the copies at its place, if they are drawn on so many like branches: of one branch.

        It is no answer for what lies inside a group that `acts_as_one`.
        """
        if self.measure is None:
            return None
        if not self.adds_up:
            return self._of_part.get(block.key, 0.0) if isinstance(block, Part) else None
        inside = {inner.key: inner for inner in walk(block)}.values()
        shared = [inner for inner in inside if inner.shared and branches > 1]
        undivided = {inner.key for whole in shared for inner in walk(whole)}
        shares = (
            (self._of_part.get(inner.key, 0) + (self.of_common_cause(inner) or 0))
            / (1 if inner.key in undivided else branches)
            for inner in inside
        )
        return min(sum(shares), 1.0)

    def highest_in(self, block: Block) -> float:
        """Criticalities do not add up, so a subsystem is known by that of its worst part."""
        return max(self._of_part.get(inner.key, 0.0) for inner in walk(block))

    def of_common_cause(self, block: Block) -> float | None:
        if self.measure is None or self.is_by_pfd or not has_beta(block):
            return None
        return self._of_common_cause.get(block.key, 0.0)


def acts_as_one(block: Block | None) -> bool:
    """Whether its members act on each other, and so have no shares of their own."""
    return isinstance(block, Standby) or (
        isinstance(block, Group) and block.correlation is not None
    )


def has_beta(block: Block) -> bool:
    return isinstance(block, Group) and block.beta is not None
