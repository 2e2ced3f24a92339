"""The helper functions that generated Python may need, as source text."""

EACH = '''
def _each(function):
    """Broadcasts a function of plain numbers over arrays."""

    @functools.wraps(function)
    def broadcast(*args, **named):
        given = inspect.signature(function).bind(*args, **named)
        given.apply_defaults()
        arrays = np.broadcast_arrays(*[np.asarray(value, float) for value in given.args])
        result = np.empty(arrays[0].shape if arrays else ())
        for index in np.ndindex(result.shape):
            result[index] = function(*[float(array[index]) for array in arrays])
        return result[()]

    return broadcast
'''

PRECISELY = '''
def _precisely(formula):
    """For a formula whose terms cancel: adds digits until the result stands still."""

    def settled(values, digits, nudge=0):
        previous = math.nan
        while digits < 30_000:
            with mp.workdps(digits):
                steps = enumerate(map(mp.mpf, values), 2)
                try:
                    result = float(formula(*[x + mp.sqrt(n) * (x or 1) * nudge for n, x in steps]))
                except ZeroDivisionError:
                    result = math.nan
            if math.isnan(result) and not nudge:
                return limit(values)
            resolved = digits > 340 or abs(result) > 10.0 ** (20 - digits)
            if resolved and math.isclose(result, previous, rel_tol=1e-14):
                return result
            previous, digits = result, 2 * digits
        raise ArithmeticError(f"{formula.__name__} needs over 30,000 digits at these values")

    def limit(values):
        """The formula is 0/0 or x/0 at these values, so it is taken ever closer beside them."""
        near, nearer = [settled(values, 350, nudge) for nudge in (1e-100, 1e-200)]
        return math.inf if nearer > 2 * near > 0 else 0.0 if near > 2 * nearer else nearer

    return _each(functools.wraps(formula)(lambda *values: settled(values, 30)))
'''

DIVISOR = '''
def _divisor(chance):
    """Not a number while it is lost in the rounding of the terms that it is the difference of."""
    return chance if abs(chance) > mp.eps * 1e20 else mp.nan
'''

INTEGRAL = '''
def _integral(function, upper):
    """From 0 to `upper`, a decade at a time, and from whichever end is nearer."""

    def piece(of, start, stop):
        return integrate.quad(lambda x: float(of(mp.mpf(x))), start, stop, epsabs=0, epsrel=1e-11)

    ends = [0.0, *(float(upper) / 2 * 10.0**power for power in range(-6, 1))]
    halves = [function, lambda x: function(upper - x)] if upper else []
    return mp.fsum(piece(of, *span)[0] for of in halves for span in itertools.pairwise(ends))
'''

MEAN = '''
def _mean(reliability):
    """The integral of R from 0 to infinity, taken over the logarithm of time."""

    def weighted(x):
        return math.exp(x) * float(reliability(math.exp(x)))

    weights = {}
    for x in range(-70, 700, 2):
        weights[x] = weighted(x)
        if weights[x] <= 1e-16 * max(weights.values()):
            break
    else:
        return math.inf
    least = 1e-14 * max(weights.values())
    starts = [x for x, weight in weights.items() if weight > least]
    return sum(integrate.quad(weighted, x, x + 2, epsabs=least, epsrel=1e-11)[0] for x in starts)
'''

REQUIRE = """
def _require(holds, condition):
    if not np.all(holds):
        raise ValueError(f"this formula holds only for {condition}")
"""
