"""Ranks cut sets, as the leading terms of lazily expanded generating polynomials.

A term is a multiset of events, and its coefficient the number of ways to choose them. Terms are
ordered by weight, then by size, then by their events. Multiplying two terms by a third keeps
their order, so each sum or product finds its next term from the leading ones of its operands.
"""

from __future__ import annotations

from heapq import heappop, heappush

from reldsl import limits

# A count stops here, and then means "at least".
COUNTLESS = 10**300

# The events come in ascending order, each with minus the times that it occurs.
Events = tuple[tuple[int, int], ...]
Key = tuple[int, int, Events]


class Polynomial:
    """`count` is the sum of all coefficients, and `terms` holds those found so far."""

    __slots__ = ("count", "heap", "is_product", "operands", "terms")

    def __init__(
        self, count: int, operands: tuple[Polynomial, ...] = (), is_product: bool = False
    ) -> None:
        self.count, self.operands, self.is_product = min(count, COUNTLESS), operands, is_product
        self.terms: list[tuple[Key, int]] = []
        self.heap: list[tuple[Key, int, int, int]] | None = None


class Ranker:
    """Builds polynomials and reads them, by direct calls, as `limits.deep_stack` requires."""

    def __init__(self) -> None:
        self.room = limits.CUT_SET_STEPS.value
        self.one = self.constant(1)

    def spend(self, steps: int = 1) -> None:
        self.room -= steps
        if self.room < 0:
            refusal = limits.CUT_SET_STEPS.refusal("this list of cut sets")
            refusal.help = f"ask for fewer with --max-order or --top; or, {refusal.help}"
            raise refusal

    def constant(self, ways: int) -> Polynomial:
        return _single((0, 0, ()), ways)

    def event(self, index: int, weight: int) -> Polynomial:
        return _single((weight, 1, ((index, -1),)), 1)

    def sum(self, operands: list[Polynomial]) -> Polynomial:
        if len(operands) == 1:
            return operands[0]
        self.spend(len(operands))
        return Polynomial(sum([operand.count for operand in operands]), tuple(operands))

    def product(self, a: Polynomial, b: Polynomial) -> Polynomial:
        if a is self.one or b is self.one:
            return b if a is self.one else a
        self.spend()
        return Polynomial(a.count * b.count, (a, b), is_product=True)

    def term(self, polynomial: Polynomial, rank: int) -> tuple[Key, int] | None:
        """The term of that rank, counted from 0, with its coefficient."""
        terms = polynomial.terms
        if rank < len(terms):
            return terms[rank]
        heap = polynomial.heap
        if heap is None:
            heap = polynomial.heap = []
            for index in range(1 if polynomial.is_product else len(polynomial.operands)):
                self.offer(polynomial, heap, index, 0)
        while len(terms) <= rank:
            # What follows the last term is looked for only now, or every term would be.
            while heap and heap[0][0] == (terms[-1][0] if terms else None):
                _, i, j, _ = heappop(heap)
                if polynomial.is_product and j == 0:
                    self.offer(polynomial, heap, i + 1, 0)
                self.offer(polynomial, heap, i, j + 1)
            if not heap:
                return None
            terms.append((heap[0][0], _ways_of_first(heap)))
        return terms[rank]

    def offer(
        self, polynomial: Polynomial, heap: list[tuple[Key, int, int, int]], i: int, j: int
    ) -> None:
        """Queues term j of a sum's operand i, or the product of terms i and j."""
        limits.make_room()
        if not polynomial.is_product:
            if found := self.term(polynomial.operands[i], j):
                heappush(heap, (found[0], i, j, found[1]))
            return
        first = self.term(polynomial.operands[0], i)
        second = first and self.term(polynomial.operands[1], j)
        if first and second:
            (weight, size, events), (more_weight, more_size, more_events) = first[0], second[0]
            self.spend(1 + (len(events) + len(more_events)) // 16)
            key = weight + more_weight, size + more_size, _merged(events, more_events)
            heappush(heap, (key, i, j, min(first[1] * second[1], COUNTLESS)))


def _single(key: Key, ways: int) -> Polynomial:
    polynomial = Polynomial(ways)
    polynomial.terms.append((key, polynomial.count))
    return polynomial


def _ways_of_first(heap: list[tuple[Key, int, int, int]]) -> int:
    """The sum over the entries that have the leading key. They form the top of the heap."""
    ways, places = 0, [0]
    for place in places:
        if place < len(heap) and heap[place][0] == heap[0][0]:
            ways += heap[place][3]
            places += (2 * place + 1, 2 * place + 2)
    return min(ways, COUNTLESS)


def _merged(a: Events, b: Events) -> Events:
    times = dict(a)
    for index, count in b:
        times[index] = times.get(index, 0) + count
    return tuple(sorted(times.items())) if len(times) < len(a) + len(b) else tuple(sorted(a + b))
