"""A brute-force judge of results. It reads the spec as plain data, and shares no code with the product."""

import numpy as np

TOLERANCE_DB = 0.02
_STEP = 0.03
_SLACK = 1e-9


def db(ratio):
    return 20 * np.log10(np.maximum(ratio, 1e-15))


def element_field(element, u, v, w, ratio):
    model, sine = element.get("model", "isotropic"), np.hypot(u, v)
    if model == "cosine":
        return np.where(w >= 0, np.abs(w) ** element["exponent"], 0)
    if model == "circular_aperture":
        # 2J₁(x)/x is the mean of 2·sin²t·cos(x·cos t).
        size, t = 2 * np.pi * element["radius"] * ratio, (np.arange(12) + 0.5) * np.pi / 12
        return size * (w >= 0) * (np.cos(size * np.outer(sine, np.cos(t))) @ np.sin(t) ** 2) / 6
    if model == "dipole":
        along, half = {"x": u, "y": v, "z": w}[element.get("axis", "y")], np.pi * element["length"] * ratio
        return (np.cos(half * along) - np.cos(half)) / np.sqrt(np.maximum(1 - along**2, 1e-12))
    if model == "custom":
        return (w >= 0) * element["pattern"](np.degrees(np.arctan2(sine, w)), np.degrees(np.arctan2(v, u)))
    return np.ones(len(u))


def _height(points):
    return np.sqrt(np.maximum(1 - np.abs(points) ** 2, 0))


def _coordinate(key, points, beam):
    if key == "theta_deg":
        return np.degrees(np.arcsin(np.minimum(np.abs(points), 1)))
    return {"u": points.real, "v": points.imag, "from_beam": abs(points - beam), "from_broadside": abs(points)}[key]


def inside(mask, points, beam):
    kept = np.abs(points) <= 1 + _SLACK
    for key in {"u", "v", "from_beam", "from_broadside", "theta_deg"} & set(mask):
        low, high = np.sin(np.radians(mask[key])) if key == "theta_deg" else mask[key]
        values = _coordinate("from_broadside" if key == "theta_deg" else key, points, beam)
        kept &= (values >= low - _SLACK) & (values <= high + _SLACK)
    if "phi_deg" in mask:
        first, last = mask["phi_deg"]
        width = 360 if last - first >= 360 else (last - first) % 360
        kept &= ((np.angle(points, deg=True) - first + 1e-7) % 360 <= width + 2e-7) | (points == 0)
    return kept


def slope(mask, points, beam):
    if "slope" not in mask:
        return 1.0
    along = mask["slope"]["along"]
    (low, high), values = mask[along], _coordinate(along, points, beam)
    if "db" in mask["slope"]:
        return 10 ** (np.interp(values, [low, high], mask["slope"]["db"]) / 20)
    if along == "theta_deg":
        return np.sin(np.radians(low)) / np.abs(points)
    return min(abs(low), abs(high)) / np.abs(values)


def _edges(mask, beam):
    """Every curve that may bound the region, as a function on [−1, 1]."""
    radii = {1.0, *mask.get("from_broadside", ()), *np.sin(np.radians(mask.get("theta_deg", ())))}
    circles = [(0, r) for r in radii] + [(beam, r) for r in mask.get("from_beam", ())]
    lines = [(u, 1j) for u in set(mask.get("u", ()))] + [(1j * v, 1) for v in set(mask.get("v", ()))]
    lines += [(0, np.exp(1j * np.radians(phi))) for phi in mask.get("phi_deg", ())]
    return [lambda t, c=c, r=r: c + r * np.exp(1j * np.pi * t) for c, r in circles if r <= 2] + [
        lambda t, p=p, d=d: p + d * np.sin(np.pi / 2 * t) for p, d in lines if abs(p) <= 1
    ]


def _edge_points(mask, beam):
    t = np.linspace(-1, 1, 1501)
    for curve in _edges(mask, beam):
        kept = inside(mask, curve(t), beam)
        corners = np.flatnonzero(np.diff(kept))
        good, bad = t[corners + ~kept[corners]], t[corners + kept[corners]]
        for _ in range(4 * bool(len(corners))):
            trials = np.linspace(good, bad, 65)
            last = np.clip(inside(mask, curve(trials), beam).sum(axis=0) - 1, 0, 63)
            good, bad = (trials[last + shift, np.arange(len(corners))] for shift in (0, 1))
        yield curve(np.append(t[kept], good))
    if "u" in mask and "v" in mask:
        corners = np.add.outer(mask["u"], 1j * np.array(mask["v"])).ravel()
        yield corners[inside(mask, corners, beam)]


def highest(function, mask, beam):
    """The largest value on the region: its edges and corners, a grid in angle, and zooms on the best of that."""
    edge = np.concatenate(list(_edge_points(mask, beam)))
    best = function(edge).max() if len(edge) else -np.inf
    axis = np.arange(-53, 54) * _STEP
    angles, zoom = np.add.outer(axis, 1j * axis).ravel(), np.add.outer(np.arange(-3, 4), 1j * np.arange(-3, 4)).ravel()
    for step, count in ((_STEP / 4, 60), (_STEP / 16, 8), (0, 0)):
        points = angles * np.sinc(np.abs(angles) / np.pi)
        kept = inside(mask, points, beam) & (np.abs(angles) <= np.pi / 2)
        if not kept.any():
            break
        values = function(points[kept])
        best = max(best, values.max())
        angles = np.add.outer(angles[kept][np.argsort(-values)[:count]], step * zoom).ravel()
    return best


class Judge:
    """`spec` is a dict in wavelengths; `result` lends its positions, weights and element names, and nothing else."""

    def __init__(self, spec, result):
        self.spec, self.positions, self.weights = spec, result.positions, result.weights
        elements = spec.get("elements", [{}])
        self.types = {element.get("name", element.get("model", "isotropic")): element for element in elements}
        self.names = np.array(result.element_names)
        self.masks, self.ratios = spec.get("mask", []), spec.get("frequencies", [1.0])
        self.beams = [complex(*beam["uv"]) for beam in spec.get("beams", [{"uv": [0, 0]}])]

    def gains(self, points, w, ratio):
        gains = np.zeros((len(points), len(self.names)), complex)
        for name, element in self.types.items():
            gains[:, self.names == name] = element_field(element, points.real, points.imag, w, ratio)[:, None]
        return gains

    def field(self, points, beam, ratio=1.0, w=None):
        w = _height(points) if w is None else w
        offsets = np.c_[(points - beam).real, (points - beam).imag, w - _height(beam)]
        phases = np.exp(2j * np.pi * ratio * (offsets @ self.positions.T))
        return np.abs((phases * self.gains(points, w, ratio)) @ self.weights)

    def own(self, beam, ratio=1.0):
        tops = [highest(lambda p: self.field(p, beam, ratio), m, beam) for m in self.masks if "min_db" in m]
        return max(tops) if tops else self.field(np.array([beam]), beam, ratio)[0]

    def all_beams(self):
        if "scan" not in self.spec:
            return self.beams
        in_cut = self.masks and all(mask.get("v") == [0, 0] for mask in self.masks)
        rim = np.exp(2j * np.pi * np.arange(12) / 12)
        shares = np.linspace(-1, 1, 21) + 0j if in_cut else [0j, *rim, *(0.6 * rim[::3] * np.exp(0.3j))]
        return self.beams + [share * np.sin(np.radians(self.spec["scan"]["theta_max_deg"])) for share in shares]

    def level_db(self, mask, sign=1):
        """The highest level against the region's slope over every beam and frequency; the lowest for sign −1."""
        shared = self.spec.get("synthesis", {}).get("reference") == "first_beam"
        shared &= not any("min_db" in other for other in self.masks)

        def worst(beam, ratio):
            own = self.own(self.beams[0] if shared else beam, ratio)
            return highest(lambda p: sign * db(self.field(p, beam, ratio) / own / slope(mask, p, beam)), mask, beam)

        return sign * max(worst(beam, ratio) for beam in self.all_beams() for ratio in self.ratios)

    def directivity_dbi(self, beam, ratio=1.0):
        nodes, shares = np.polynomial.legendre.leggauss(32)
        theta, phi = (nodes + 1) * np.pi / 4, np.arange(96) * 2 * np.pi / 96
        points, w = np.outer(np.sin(theta), np.exp(1j * phi)).ravel(), np.repeat(np.cos(theta), 96)
        power = sum(self.field(points, beam, ratio, side * w) ** 2 for side in (1, -1)).reshape(32, 96).mean(axis=1)
        return db(self.own(beam, ratio) / np.sqrt(power @ (shares * np.sin(theta)) * np.pi / 8))

    def taper_loss_db(self):
        beam, ratio = np.array(self.beams[:1]), self.ratios[0]
        best = np.linalg.norm(self.weights) * np.linalg.norm(self.gains(beam, _height(beam), ratio))
        return db(best / self.own(beam[0], ratio))

    def figures(self):
        pairs = [(beam, ratio) for beam in self.beams for ratio in self.ratios]
        minimised = [m for m in self.masks if not {"max_db", "min_db"} & set(m)]
        margins = [m["max_db"] - self.level_db(m) for m in self.masks if "max_db" in m and m["max_db"] < 0]
        margins += [self.level_db(m, -1) - m["min_db"] for m in self.masks if "min_db" in m]
        losses = [self.own(self.beams[0], r) / self.own(beam, r) for beam in self.all_beams() for r in self.ratios]
        return {
            "peak_sidelobe_db": max((self.level_db(m) - m.get("offset_db", 0) for m in minimised), default=None),
            "mask_margin_db": min(margins, default=None),
            "directivity_dbi": min(self.directivity_dbi(*pair) for pair in pairs),
            "scan_loss_db": db(max(losses)),
            # A shaped beam has no one direction to take the elements' gain in.
            "taper_loss_db": None if any("min_db" in m for m in self.masks) else self.taper_loss_db(),
        }

    def broken_lengths(self):
        limits, (x, y, _) = self.spec.get("limits", {}), self.positions.T
        gaps = np.linalg.norm(self.positions[:, None] - self.positions, axis=2) + 1e9 * np.eye(len(x))
        radii = np.array([self.types[name].get("radius", 0) for name in self.names])
        width, height = limits.get("box", (np.inf, np.inf))
        over = {
            "min_spacing": limits.get("min_spacing", 0) - gaps.min(),
            "overlap": (radii[:, None] + radii - gaps).max(),
            "max_radius": np.hypot(x, y).max() - limits.get("max_radius", np.inf),
            "box": max(abs(x).max() - width / 2, abs(y).max() - height / 2),
        }
        for number, area in enumerate(limits.get("keep_out", ())):
            dx, dy = np.abs(self.positions[:, :2] - area.get("center", (0, 0))).T
            if "box" in area:
                depths = np.minimum(area["box"][0] / 2 - dx, area["box"][1] / 2 - dy)
            else:
                depths = area["radius"] - np.hypot(dx, dy)
            over[f"keep_out[{number}]"] = depths.max()
        symmetry, plane = limits.get("symmetry", {}), x + 1j * y
        images = [plane * np.exp(2j * np.pi / symmetry.get("rotation", 1))]
        images += [{"x": 1, "y": -1}[axis] * plane.conj() for axis in symmetry.get("mirror", "")]
        unlike = np.abs(self.weights[:, None] - self.weights)
        over["symmetry"] = max((np.abs(image[:, None] - plane) + unlike).min(axis=1).max() for image in images)
        return [name for name, amount in over.items() if amount > 1e-6]

    def missed_db(self, figures):
        """The worst miss of a hard mask, or of a limit in dB."""
        limits, taper = self.spec.get("limits", {}), figures["taper_loss_db"]
        misses = [
            -(figures["mask_margin_db"] or 0),
            figures["scan_loss_db"] - limits.get("max_scan_loss_db", np.inf),
            limits.get("min_directivity_dbi", -np.inf) - figures["directivity_dbi"],
        ]
        if taper is not None:
            misses.append(taper - limits.get("max_taper_loss_db", np.inf))
            misses.append(taper - db(np.sqrt(len(self.weights)) * limits.get("max_weight_norm", np.inf)))
        return max(misses)


def disagreements(spec, result):
    """Where the result's figures or status are not those of its design."""
    judge = Judge(spec, result)
    figures, found = judge.figures(), []
    guarded = spec.get("tolerances", {}).get("margin_sigmas", 0) > 0
    for name, truth in figures.items():
        if truth is None:
            continue
        worse = (getattr(result, name) - truth) * (-1 if name == "mask_margin_db" else 1)
        # The judge tries only some beams of a sector, and holds nothing back against tolerances.
        one_sided = ("scan" in spec and name not in ("directivity_dbi", "taper_loss_db")) or (
            guarded and name == "mask_margin_db"
        )
        deep = name == "peak_sidelobe_db" and max(truth, result.peak_sidelobe_db) < -100
        if not deep and (worse < -TOLERANCE_DB or (worse > TOLERANCE_DB and not one_sided)):
            found.append(f"{name} is {truth:.3f}, not {getattr(result, name):.3f}")
    kind, weights = spec.get("synthesis", {}).get("weights", "complex"), result.weights
    allowed = {"uniform": weights == 1, "nonnegative": weights == abs(weights), "real": weights.imag == 0}
    if not np.all(allowed.get(kind, True)):
        found.append(f"the weights are not {kind}")
    broken, missed = judge.broken_lengths(), judge.missed_db(figures)
    if result.ok and (broken or missed > TOLERANCE_DB):
        found.append(f"{result.status}, but it breaks {broken} and misses by {missed:.3f} dB")
    unseen = guarded or "scan" in spec or figures["taper_loss_db"] is None
    if result.status == "infeasible" and not (broken or missed > 0 or unseen):
        found.append("infeasible, but it meets the spec")
    return found
