"""Random models that are sound in names and dimensions, and between them use the whole language.

The seed settles what a model means. `respelt` changes only how it is written: in other "units",
in another "order", with other "names", or with "copies" written out by hand.
"""

import re
from decimal import Decimal
from random import Random

UNITS = {
    "time": {"h": "1", "kh": "0.001", "min": "60", "s": "3600", "hours": "1"},
    "rate": {"FIT": "1e9", "FPMH": "1e6", "/h": "1", "/yr": "8760", "% /kh": "1e5", "/day": "24"},
    "number": {"": "1", "%": "100", "ppm": "1e6"},
}
USUAL = {
    "time": ["100", "2500", "8760", "40000", "3e5"],
    "rate": ["1e-8", "5e-7", "2e-6", "3e-5", "1e-4"],
    "number": ["0.5", "0.8", "1", "1.5", "2", "3"],
    "share": ["0.01", "0.1", "0.25", "0.6", "0.9"],
    "count": ["1", "2", "3", "10"],
}
EXTREME = ["0", "0", "1", "1", "-1", "1e-300", "1e-30", "1e-9", "0.999999999999", "1e3", "1e9"]
EXTREME += ["1e30", "1e290"]
OTHER_NAMES = ["lambda", "e", "E", "I", "S", "beta", "gamma", "λ", "série", "電源", "None", "np"]

# In a form, <kind> stands for a random expression of that kind.
ARITHMETIC = [
    "(<same> + <same>)",
    "(<same> * <number>)",
    "(<same> / <number>)",
    "abs(-<same>)",
    "(2 * @p_number * <same> - 0 * <same>)",
    "min(<same>, <same>)",
    "max(<same>, <same>)",
    "sqrt(<same> * <same>)",
    "(if <truth> then <same> else <same>)",
    "(<same> at <conditions>)",
    "@scaled(<same>)",
    "@scaled(<same>, by = <number>)",
    "@p_<kind>",
]
FORMS = {
    "time": ["(1 / <rate>)", "test_hours(<rate>, <share>, <count>)"],
    "rate": ["(<number> / <time>)", '@by_style("b").base', "(@basic.quality * <rate>)"],
    "number": [
        *["exp(<share>)", "ln(1 + <number>)", "log10(10 + <number>)", "<number>^2", "2^<share>"],
        *["ceil(<number> + 0.001)", "(floor(<number> + 0.001) + 1)", "(<rate> * 1e5 h)"],
        "periodic_test(<rate>, 0 /h, 0.1 /h, 90 h, <time>, 1%, 2 h, <truth>, <share>, 1%, <time>)",
        'within(<number>, 0, 2, "size")',
        'beyond_handbook(<number>, "part")',
        "assumed(1, 0, <number> + 1)",
        '(if <number> < 0 then refuse("negative") else 1)',
        '@by_band(<number>, "GF")',
        "@heat",
        "lib.arrhenius(0.7 eV, @p_temp, <temperature>)",
    ],
    "truth": [
        *["<number> < 1.234", "<rate> >= 1234 FIT", "not <truth>", "(<truth> and <truth>)"],
        *["(<truth> or false)", '@p_text == "GB"', "@p_flag", "<count> != 2"],
    ],
    "conditions": ["@hot", "(@p_number = <number>)", "(@p_temp = <temperature>, @p_flag = false)"],
    "life": [
        "exponential(<rate>)",
        "weibull(<shape>, <time>)",
        "lognormal(<time>, <shape>)",
        "gamma(<shape>, <time>)",
        "normal(<time>, <time>)",
        "loglogistic(<shape>, <time>)",
        "weibull(<shape>, <time>, <time>)",
    ],
    "model": [
        *["rate = <rate>", "rate = <rate> * @heat", "mtbf = <time>", "life = <life>"],
        "life = <life>; rate = <rate>",
        "probability = <share>; rate = <rate>",
        "probability = <share>",
        "hazard = <rate> * (t / <time>)^<shape>",
        "hazard = <rate> * (if t < <time> then 3 else 1)",
        "hazard = <rate> * (1 + exp(-t / <time>))",
        "mechanism early { life = <life> }; mechanism late { rate = <rate> * @heat }",
        "mechanism slow { rate = <rate>; mdt = <time> / 100 }; mechanism fast { rate = <rate> }",
        "life = weibull(<shape>, 1e5 cycles); usage = <number> * 10 cycles/h",
        'rate = <rate>; mode open { share = 70%; effect = "dangerous"; coverage = <share> }\n'
        '  mode shut { share = 30%; effect = "safe"; latent_coverage = <share> }',
    ],
    "test": [
        "units = 77; duration = <time>; failures = <count>; under = @hot",
        "hours = <time>; failures = 0; duty = <share>",
        'hours = <time>; failures = <count>; terminated = "failure"; acceleration = <number>',
        "failed_at = [<time>, <time>, 123 h]; survived_to = [<time>]",
        "failed_between = [(0 h, <time>, <count>), (99 h, 123 h)]; survived_to = [<time>]",
    ],
}
QUERIES = """
    reliability(<item>, <time>) | unreliability(<item>, <time>) | hazard(<item>, <time>) in FIT
    average_rate(<item>, <time>) | rate(<item>) | mtbf(<item>) in yr | mttf(<item> at @hot)
    mtbf(<item>, repair = true) | b_life(<item>, <share>) | count(<item>)
    share(@common, <item>) | share(@basic.wear, series(@basic, <item>), <time>)
    importance(@common, <item>, <time>, "raw") | importance(@common, <item>, <time>, "rrw")
    importance(@common, <item>, <time>, "criticality") | acceleration(<item>, @heavy)
    sensitivity(<item>, @p_number) | activation_energy(series(@basic, <item>), @p_temp)
    availability(<item>) | availability(<item>, <time>) | unavailability(<item>) | nines(<item>)
    downtime(<item>, <time>) | mean_up_time(<item>) | mean_down_time(<item>)
    outage_frequency(<item>) | unavailability(crews(<item>, 1)) | state_probability(@chain, "worn")
    reliability(<item>, <time>, repair = true) | mtbf(standby(3 * @basic, running = 2))
    mtbf(parallel(@chain, <item>)) | availability(standby(@chain, <item>), <time>)
    spares(<item>, <count>, <time>, <share>) | spares(<item>, 50, <time>, <share>, "binomial")
    spares_confidence(<item>, <count>, <count>, <time>) | equivalent_hours(@trial.first)
    observed_rate(@trial, if_no_failure = <share>) | rate_bound(@trial, <share>)
    rate_bound(@trial, <share>, side = "lower") | posterior_rate(<rate>, @trial, <number>)
    uncertain(<rate>, 3) | uncertain_between(0 h, <time>) | uncertain_rate(@trial)
    percentile(uncertain(<number>, 2), 5%) | expected(uncertain_between(0 h, <time>))
    posterior_bound(<rate>, @trial, <share>) | tailored_weight([<number>, <number>, 1.1])
    fitted_rate(@trial, @basic.wear) | fit_weibull(@trial).shape | fit_lognormal(@trial).median
    pfd(proof_tested(<item>, <time>)) | pfd(<item>, <time>, "iec61508") | hft(<item>)
    pfh(proof_tested(<item>, <time>, <time>, <share>), <time>, on_detection = "trip")
    sil(proof_tested(<item>, <time>)) | sff(<item>) | dc(<item>) | spfm(<item>) | lfm(<item>)
    pmhf(with_modes(@basic, [("any", 100%, "dangerous", <share>, <share>)]), <time>)
    criticality(<item>, <time>, "II") | unavailability(proof_tested(<item>, <time>))
    bound(b_life(fit_weibull(@trial), <share>), <share>, "lower") | fit_weibull(@trial).aic
    bound(fit_lognormal(@trial).median, <share>, "upper", "fisher")
    bound(fit_weibull(@trial, shape = <shape>).scale, <share>, "upper")
    bound(fit_growth([<time>, <time>, 123 h]).mtbf, <share>, "lower")
    test_units(<share>, <share>, <count>) | <truth> | <time> | <rate> | <number>
    unreliability(xor(<item>, negation(<item>)), <time>) | unavailability(iff(<item>, <item>))
    reliability(nand(<item>, nor(2 * @basic)), <time>) | mtbf(imply(<item>, <item>))
    importance(@common, cardinality(1, 2, @common, 2 * @basic), <time>)
    importance(@common, <item>, <time>, "fussell_vesely")
    mtbf(member(ccf_group(@basic, ["a", "b", "c"], mgl = [<share>, <share>]), "b"))
    unreliability(@sawtooth, <time>)
    solve(rate(@basic) == <rate>, @p_number, 1e-9, 1e9)
"""
FORMS["query"] = re.split(r"\s*[|\n]\s*", QUERIES.strip())
FIXED = [
    "import std.physics as lib",
    "param @p_temp = <temperature>",
    'param @p_text: text = "gb"',
    "param @p_flag = true",
    "param @heat = 2^((@p_temp - 313.15 K) / 20 K)",
    "conditions @hot { @p_temp = @p_temp + 30 K }",
    "conditions @heavy { @p_number = 3 * @p_number; @p_flag = false }",
    "fn @scaled(x, by: number = 2) = x * by",
    'table @by_band(x, place) { columns = ["GB", "GF"]; <= 1.234 -> none, 2; else -> 3, x }',
    'table @by_style(code) { columns = [base, size]; "a" or "b" -> 700 FIT, 2 }',
    "part @basic { quality = 2; extra: number; mdt = 8 h; rate = 100 FIT * @p_number\n"
    "  mechanism wear { rate = 50 FIT * quality * @heat * (if given(extra) then extra else 1) } }",
    "part @sawtooth { life = probability_curve(t / 90 h - floor(t / 90 h)) }",
    "markov @chain { start = new; down = [out]; new -> worn: 2e-4 /h * @p_number\n"
    "  worn -> new: 0.1 /h; worn -> out: 1e-4 /h; out -> new: 0.01 /h }",
    'shared part @common { rate = 300 FIT; mttr = 2 h; basis = "calendar"; source = "a guess" }',
]


def sound_model(seed, respelt=(), extreme=0.0, simulated=True):
    """`extreme` is the share of the numbers that are 0, negative, tiny or huge."""
    return _Writer(seed, respelt, extreme, simulated).model()


class _Writer:
    def __init__(self, seed, respelt, extreme, simulated):
        self.random, self.spelling = Random(seed), Random(-seed)
        self.respelt, self.extreme, self.simulated = respelt, extreme, simulated
        self.parts, self.systems = ["@basic"], []

    def model(self):
        lines = [self.filled(line) for line in FIXED]
        lines += [f"param @p_{kind} = {self.literal(kind)}" for kind in UNITS]
        for index in range(self.random.randint(1, 3)):
            repair = self.random.choice(["; mdt = <time> / 1000"] * 4 + [""])
            lines.append(self.filled(f"part @part{index} {{ <model>{repair} }}"))
            self.parts.append(f"@part{index}")
        lines.append(self.filled("part @derived = @basic(quality = <number>)"))
        self.parts.append("@derived")
        for index in range(self.random.randint(1, 2)):
            lines.append(f"system @system{index} = {self.structure(2, named=True)}  # {index}")
            self.systems.append(f"@system{index}")
        campaign = "campaign @trial { of = @basic; test first { <test> }; test second { <test> } }"
        lines.append(self.filled(campaign))
        lines += [self.filled(f"report figure{index} = <query>") for index in range(4)]
        lines.append(self.filled("require reliability(<item>, <time>) >= 0"))
        return self.named("\n".join(self.ordered(lines)) + "\n")

    def named(self, text):
        names = sorted(set(re.findall(r"@\w+", text)))
        others = [*OTHER_NAMES, *(f"x_{index}" for index in range(len(names)))][: len(names)]
        self.spelling.shuffle(others)
        spelt = others if "names" in self.respelt else [name[1:] for name in names]
        return re.sub(r"@\w+", lambda found: spelt[names.index(found[0])], text)

    def ordered(self, entries):
        return self.spelling.sample(entries, len(entries)) if "order" in self.respelt else entries

    def filled(self, form, depth=3):
        return re.sub(r"<(\w+)>", lambda hole: self.expression(hole[1], depth - 1), form)

    def expression(self, kind, depth):
        if kind == "item":
            return self.random.choice([*self.systems * 3, *self.parts])
        if kind in ("share", "count", "shape", "temperature"):
            return self.literal(kind)
        if kind in UNITS and (depth <= 0 or self.random.random() < 0.5):
            return self.literal(kind)
        if kind == "truth" and depth <= 0:
            return "true"
        form = self.random.choice(FORMS[kind] + (ARITHMETIC if kind in UNITS else []))
        return self.filled(form.replace("<same>", f"<{kind}>").replace("<kind>", kind), depth)

    def literal(self, kind):
        if kind == "temperature":
            celsius = Decimal(self.random.choice([-10, 25, 55, 85]))
            others = [f"{celsius + Decimal('273.15')} K", f"{celsius * 9 / 5 + 32} °F"]
            return self.spelling.choice(others) if "units" in self.respelt else f"{celsius} degC"
        choices = EXTREME if self.random.random() < self.extreme else USUAL.get(kind)
        value = Decimal(self.random.choice(choices or USUAL["number"]))
        units = list(UNITS.get(kind, UNITS["number"]).items())
        unit, factor = self.spelling.choice(units) if "units" in self.respelt else units[0]
        return f"{value * Decimal(factor)} {unit}".strip()

    def members(self, depth, named, common):
        """`named` lets in the declared items, which copies by hand would share and not copy."""
        found = []
        for _ in range(self.random.randint(1, 3)):
            if self.random.random() < 0.3:
                count, item = self.random.randint(2, 3), self.item(depth, False, common)
                found.append([item] * count if "copies" in self.respelt else [f"{count} * {item}"])
            else:
                found.append([self.item(depth, named, common)])
        return [member for group in found for member in group]

    def item(self, depth, named, common):
        if depth > 0 and self.random.random() < 0.35:
            return self.structure(depth - 1, named, common)
        part, chance = self.random.choice(self.parts), self.random.random()
        if 0.85 < chance <= 0.9:
            return "series(1 * @chain)"
        if common and chance < 0.2:
            return f"series({part}(), @common)"
        if named and common and chance < 0.4:
            return f"series({part}(), {self.random.choice([*self.systems, part])})"
        return f"{part}() at @hot" if chance > 0.9 else f"{part}()"

    def structure(self, depth, named, common=True):
        kinds = ["series", "parallel", "k_of_n"] * 3 + ["network", "standby", "beta", "wrapped"] * 2
        kind = self.random.choice(kinds + ["correlation"] * self.simulated)
        if kind == "wrapped":
            forms = ["duty_cycle(#, <share>)", "burn_in(#, <time> / 100)"]
            forms += ["profile(#, [(@hot, 2 h), (@heavy, 6 h)])", "crews(#, 1)"]
            forms += ["proof_tested(#, <time>)", "standby(3 * @basic, running = 2)"]
            return self.filled(self.random.choice(forms)).replace("#", self.item(depth, 0, False))
        if kind == "network":
            a, b, c = (self.item(depth, named, common) for _ in range(3))
            paths = [f"start -> {a} -> {b} -> end", f"start -> {c} -> end"]
            return f"network({', '.join(self.ordered(paths))})"
        if kind == "beta":
            members = self.ordered(["@basic()", self.filled("@basic(rate = <rate>)")])
            return f"parallel({', '.join(members)}, beta = {self.literal('share')})"
        if kind in ("standby", "correlation"):
            members = ", ".join(self.members(0, False, False))
            if kind == "standby":
                return self.filled(f"standby({members}, switch = <share>, dormant = <share>)")
            return self.filled(f"parallel({members}, correlation = <share>)")
        members = self.members(depth, named, common)
        if kind == "k_of_n":
            return f"k_of_n(2, {', '.join(self.ordered([*members, self.item(0, 0, common)]))})"
        return f"{kind}({', '.join(self.ordered(members))})"


def damaged_words(text, seed):
    """A few names or numbers swapped for others. That mostly parses, so it tries the checker."""
    random = Random(seed)
    for _ in range(random.randint(1, 3)):
        pattern = random.choice([r"[^\W\d]\w*", r"(?<![\w.])[\d.]+", r"[\w.]+\([^()]*\)|\w+ \w+"])
        found = list(re.finditer(pattern, text))
        if found:
            old, new = random.choice(found), random.choice(found)[0]
            if random.random() < 0.4:
                new = random.choice([*EXTREME, "t", "[]", '""', "true", "skip", "(1, 2)", "start"])
            text = text[: old.start()] + new + text[old.end() :]
    return text
