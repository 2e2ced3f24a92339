"""PFDavg in closed form, and to first order.

It is the mean in the long run. If some failures are never found, it is the mean from new up to t.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise

from reldsl.algebra.expressions import (
    Condition,
    Defined,
    Expr,
    Symbol,
    add,
    base_and_exponent,
    div,
    exp,
    factors,
    mul,
    neg,
    nodes_in,
    power,
    product,
    sub,
    terms,
    total,
)
from reldsl.algebra.rewriting import factored, tidy
from reldsl.algebra.values import present_value
from reldsl.components.distributions import Probability
from reldsl.components.proof_tests import layers
from reldsl.diagnostics import Refusal
from reldsl.scalars.terms import HAS_PARAM, Scalar, exact, flags_of, is_fixed_at
from reldsl.structure.modules import (
    BooleanDag,
    BurnInModule,
    Leaf,
    LoadSharingModule,
    Module,
    StandbyModule,
    Vote,
    leaves,
    walk,
)
from reldsl.symbolic.ages import Age, AgesSinceTests
from reldsl.symbolic.context import Context, no_formula
from reldsl.symbolic.curves import combined
from reldsl.symbolic.distributions import Probabilities
from reldsl.symbolic.rare_events import CutSetSums
from reldsl.symbolic.symbols import Symbols, subscript

_MOST_TERMS = 60
# A sum of coefficients times powers of the names that stand for what changes with time.
Polynomial = dict[frozenset[tuple[Symbol, int]], Expr]


def is_from_new(module: Module) -> bool:
    """Whether some failure is never found, so that the mean depends on the time t."""
    return any(
        leaf.testing and not is_fixed_at(leaf.testing.undetected, 0)
        and not layers(leaf.testing.tests)[-1].tests
        for leaf in leaves(module)
    )  # fmt: skip


class _Parts:
    def __init__(self, symbols: Symbols, context: Context) -> None:
        self.symbols, self.context, self.ages = symbols, context, AgesSinceTests(symbols, context)

    def fixed(self, leaf: Leaf) -> list[Expr]:
        return [
            self.symbols(x.probability) for x in leaf.distributions if isinstance(x, Probability)
        ]

    def rate(self, scalar: Scalar) -> Expr:
        """0 if it is so at present, since a closed form would then be 0/0."""
        if is_fixed_at(scalar, 0):
            return 0
        found = self.symbols(scalar)
        return 0 if self.context.coincide(found, 0) else found

    def hidden(self, leaf: Leaf) -> list[tuple[Expr, Age]]:
        """The undetected rate of each layer, with the time that it has had to fail in."""
        assert leaf.testing is not None
        if (whole := self.rate(leaf.testing.undetected)) == 0:
            return []
        ordered = sorted((test.coverage for test in leaf.testing.tests), key=exact)
        bounds: list[Scalar] = [Fraction(0), *ordered, Fraction(1)]
        for low, high in pairwise(bounds):
            if (flags_of(low) | flags_of(high)) & HAS_PARAM and exact(low) == exact(high):
                if (left := self.symbols(high)) != (right := self.symbols(low)):
                    self.context.conditions[Condition(left, right, "=")] = None
            elif flags_of(low) & HAS_PARAM and exact(high) < 1:
                self.context.requires_above(sub(self.symbols(high), self.symbols(low)), 0)
        owner = leaf.part.name or "part"
        return [
            (mul(self.symbols(share), whole), self.ages.of(tests, owner))
            for share, tests in layers(leaf.testing.tests)
        ]


def first_order(module: Module, symbols: Symbols, context: Context) -> Expr:
    """Each minimal cut set's leading term, averaged. A repair counts as λ·MDT at all times."""
    parts = _Parts(symbols, context)
    sums = _FirstOrder(parts).of(module)
    ages = {age.name: age for age in parts.ages.all}
    found = []
    for term in terms(sums):
        means = [
            mul(coefficient, parts.ages.mean_power({ages[name]: n for name, n in powers}))
            for powers, coefficient in _polynomial(term, set(ages), 10 * _MOST_TERMS).items()
        ]
        found += [factored(total(means))] if len(means) > 1 else means
    return context.fit(total(found))


class _FirstOrder(CutSetSums):
    def __init__(self, parts: _Parts) -> None:
        super().__init__(parts.symbols, parts.context, None)
        self.parts = parts

    def part(self, leaf: Leaf) -> Expr:
        found = self.parts.fixed(leaf)
        if leaf.component.lives and leaf.testing:
            hidden = self.parts.hidden(leaf)
            found += [mul(rate, age.name) for rate, age in hidden]
            repaired = [rate for rate, age in hidden if age is not self.parts.ages.since_new]
            if len(repaired) == len(hidden) > 0:
                repaired = [self.symbols(leaf.testing.undetected)]
            rates = total([*repaired, self.parts.rate(leaf.testing.detected)])
            found.append(mul(rates, self.parts.rate(leaf.component.tested_down_time())))
        return total(found)

    def group(self, module: StandbyModule | BurnInModule | LoadSharingModule) -> Expr:
        raise no_formula("a group whose members depend on each other has no formula for its PFD")


def closed_form(module: Module, symbols: Symbols, context: Context, named: bool) -> Expr:
    """With `named`, the constants of a part's chain have names of their own."""
    chains = _Chains(symbols, context, named)
    found: dict[Module, Probabilities] = {}
    for each in walk(module):
        if isinstance(each, Leaf):
            found[each] = Probabilities.of(chains.up(each))
        elif isinstance(each, Vote | BooleanDag):
            found[each] = combined(each, found.__getitem__, symbols, context)
        else:
            raise no_formula("only parts, votes and networks have a PFD in closed form")
        context.fit(found[each].working)
    if chains.is_from_new and (chains.has_repair or not chains.ages.start_in_step):
        raise no_formula(
            "with failures that no test finds, the intervals are alike only if repair is instant "
            "and each first test comes after one interval"
        )
    means = []
    for powers, coefficient in _polynomial(found[module].working, set(chains.decays)).items():
        rates: dict[Age, list[Expr]] = {}
        for name, n in sorted(powers, key=lambda pair: chains.order[pair[0]]):
            rate, age = chains.decays[name]
            rates.setdefault(age, []).append(mul(n, rate))
        mean = chains.ages.mean_exponential({age: total(each) for age, each in rates.items()})
        means.append(mul(tidy(coefficient), mean))
    return context.fit(total([1, *map(neg, means)]))


class _Chains(_Parts):
    """A part's chance of being up, in names for the exponentials exp(−rate·age)."""

    def __init__(self, symbols: Symbols, context: Context, named: bool) -> None:
        super().__init__(symbols, context)
        self.decays: dict[Symbol, tuple[Expr, Age]] = {}
        self.order: dict[Symbol, int] = {}
        self.is_from_new = self.has_repair = False
        self._named, self._taken = named, Counter[str]()

    def _decay(self, rate: Expr, age: Age) -> Symbol:
        name = next((name for name, known in self.decays.items() if known == (rate, age)), None)
        if name is None:
            self.decays[name := Symbol("x")], self.order[name] = (rate, age), len(self.order)
        return name

    def up(self, leaf: Leaf) -> Expr:
        found = [sub(1, probability) for probability in self.fixed(leaf)]
        if leaf.component.lives and leaf.testing:
            mdt, hidden = self.rate(leaf.component.tested_down_time()), self.hidden(leaf)
            detected = self.rate(leaf.testing.detected)
            self.is_from_new |= any(age is self.ages.since_new for _, age in hidden)
            self.has_repair |= mdt != 0 and (detected != 0 or bool(leaf.testing.tests))
            if mdt == 0 or not (detected != 0 or leaf.testing.tests):
                found += [self._decay(rate, age) for rate, age in hidden]
            elif not hidden:
                found.append(div(1, add(1, mul(detected, mdt))))
            else:
                for rate, age in hidden:
                    found.append(self._repaired(self._definer(leaf), rate, detected, mdt, age))
                    detected = 0
        return product(found)

    def _definer(self, leaf: Leaf) -> Callable[[str, Expr], Expr]:
        owner = "ccf" if leaf.component.is_common_cause else subscript(leaf.part.name or "part")
        self._taken[owner] += 1
        owner += f"_{self._taken[owner]}" * (self._taken[owner] > 1)

        def define(letter: str, formula: Expr) -> Expr:
            if not self._named:
                return formula
            found = Defined(f"{letter}_{owner}", formula, present_value(formula))
            found.meaning = f"the chain of {owner}"
            return found

        return define

    def _repaired(
        self, define: Callable[[str, Expr], Expr], rate: Expr, detected: Expr, mdt: Expr, age: Age
    ) -> Expr:
        """A·(e^(−a·s) − κ·e^(−b·s)), where a and b are the eigenvalues of its chain.

        A and κ are such that it is the same just after a test as just before.
        """
        slow, fast = rate, div(1, mdt)
        if detected != 0:
            whole = add(rate, detected, fast)
            root = power(sub(power(whole, 2), mul(4, rate, fast)), Fraction(1, 2))
            fast = define("b", div(add(whole, root), 2))
            slow = define("a", div(rate, mul(mdt, fast)))
        elif self.context.coincide(mul(rate, mdt), 1):
            raise no_formula("a part whose rate is 1/mdt has its PFD only as a limit")
        lost = [sub(1, exp(neg(mul(each, age.every)))) for each in (slow, fast)]
        ratio = define("κ", div(*lost))
        weight = define("A", div(1, mul(mdt, sub(fast, mul(slow, ratio)))))
        return mul(weight, sub(self._decay(slow, age), mul(ratio, self._decay(fast, age))))


def _polynomial(expr: Expr, names: set[Symbol], most: int = _MOST_TERMS) -> Polynomial:
    """Multiplied out in the `names` alone, so that the coefficients stay factored."""
    if not any(node in names for node in nodes_in([expr])):
        return {frozenset(): expr}
    if isinstance(expr, Symbol):
        return {frozenset({(expr, 1)}): 1}
    if len(terms(expr)) > 1:
        pairs = [pair for term in terms(expr) for pair in _polynomial(term, names, most).items()]
        return _gathered(pairs, most)
    found: Polynomial = {frozenset(): 1}
    for base, exponent in map(base_and_exponent, factors(expr)):
        if not any(node in names for node in nodes_in([base])):
            found = {powers: mul(c, power(base, exponent)) for powers, c in found.items()}
            continue
        if not isinstance(exponent, int | Fraction) or exponent != int(exponent) or exponent < 1:
            raise no_formula("the PFD of so large a vote has no short form")
        inner = _polynomial(base, names, most)
        if len(inner) == 1:
            [(powers, coefficient)] = inner.items()
            raised = frozenset((name, n * int(exponent)) for name, n in powers)
            inner, exponent = {raised: power(coefficient, exponent)}, 1
        for _ in range(int(exponent)):
            pairs = [
                (frozenset((Counter(dict(a)) + Counter(dict(b))).items()), mul(c, d))
                for a, c in found.items()
                for b, d in inner.items()
            ]
            found = _gathered(pairs, most)
    return found


def _gathered(pairs: list[tuple[frozenset[tuple[Symbol, int]], Expr]], most: int) -> Polynomial:
    sums: dict[frozenset[tuple[Symbol, int]], list[Expr]] = {}
    for powers, coefficient in pairs:
        sums.setdefault(powers, []).append(coefficient)
    if len(sums) > most:
        raise Refusal(
            "too-large",
            f"it would have more than {most} terms",
            "ask for the formula of each subsystem by itself",
        )
    return {powers: found for powers, each in sums.items() if (found := total(each)) != 0}
