"""The Cholesky factor of the symbols' Gram matrix, and the search that runs along it."""

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.detection.kernels.simd import LANES, load, pack, padded, squared, store, summed
from algorithms.jit import kernel

_PATHS = 16
_REACH = 12.0
"""A path is given up once it lies this many nats behind the best."""


@kernel
def matched_filters(
    samples: ComplexArray,
    responses: ComplexArray,
    edges: ComplexArray,
    weight: FloatArray,
    length: int,
) -> tuple[ComplexArray, FloatArray]:
    """Return what each term's response makes of the ramp's Q edges and of y, and its power.

    Args:
        samples: y, (S, K, M).
        responses: of the stay and of each family, (S, T, K, M).
        edges: each family's weight on each subcarrier at each edge, (T - 1, Q, K).
        weight: multiplies all of an OFDM symbol's results, (S,).
        length: of the first result's rows, which end in zeros.

    Returns:
        (S, T, Q + 1, ``length``), and (S, T, K).
    """
    (count, terms, subcarriers, antennas), steps = responses.shape, edges.shape[1]
    outputs = np.zeros((count, terms, steps + 1, length), dtype=np.complex128)
    gains = np.empty((count, terms, subcarriers))
    for s in range(count):
        for t in range(terms):
            for k in range(subcarriers):
                match, gain = 0j, 0.0
                for m in range(antennas):
                    match += responses[s, t, k, m].conjugate() * samples[s, k, m]
                    gain += squared(responses[s, t, k, m])
                outputs[s, t, steps, k], gains[s, t, k] = weight[s] * match, weight[s] * gain
                for family in range(1, terms):
                    overlap = 0j
                    for m in range(antennas):
                        overlap += responses[s, t, k, m].conjugate() * responses[s, family, k, m]
                    for q in range(steps):
                        outputs[s, t, q, k] += weight[s] * overlap * edges[family - 1, q, k]
    return outputs, gains


@kernel
def decide_banded(
    band: ComplexArray, matched: ComplexArray, points: ComplexArray
) -> tuple[ComplexArray, ComplexArray, FloatArray]:
    """Return what `decide_stepped` does, where G - I has ``band[s, d, j]`` at (j + d, j).

    ``band`` and ``matched`` are overwritten.
    """
    count, rows, length = band.shape
    symbols, pivots = np.empty_like(matched), np.empty((count, length))
    factor = np.zeros((length, 2, padded(length)))
    for s in range(count):
        for j in range(length):
            pivots[s, j] = pivot = 1 + max(band[s, 0, j].real, 0.0)
            for d in range(1, min(rows, length - j)):
                entry = band[s, d, j] / pivot
                factor[j, 0, j + d], factor[j, 1, j + d] = entry.real, entry.imag
                matched[s, j + d] -= entry * matched[s, j]
                for e in range(1, d + 1):
                    band[s, d - e, j + e] -= entry * band[s, e, j].conjugate()
            matched[s, j] /= pivot
        _search(factor, pivots[s], points, matched[s], symbols[s])
    return symbols, matched, pivots


@kernel
def decide_stepped(
    generators: ComplexArray,
    phasors: ComplexArray,
    diagonal: FloatArray,
    matched: ComplexArray,
    points: ComplexArray,
) -> tuple[ComplexArray, ComplexArray, FloatArray]:
    """Search for the x that minimises xᴴ(G - I)x - 2 Re(xᴴr), for each of S OFDM symbols.

    G, of the size n = K-1, is given by its diagonal and by
    ``(i - j) G_ij = Σ_q U_q(i) R_q(j)* - R_q(i) U_q(j)*``, where R_q(j) is ``phasors[j]`` if j ≡ q
    modulo Q, and 0 elsewhere.

    Args:
        generators: U, (S, Q, n).
        phasors: (n,).
        diagonal: (S, n).
        matched: r, (S, n).
        points: the constellation.

    Returns:
        The decisions, each one's MMSE estimate given the decisions on the subcarriers above it, and
        the inverse of that estimate's error variance. All are (S, n).
    """
    count, length = matched.shape
    symbols, estimates = np.empty_like(matched), np.empty_like(matched)
    pivots, factor = np.empty_like(diagonal), np.empty((length, 2, padded(length)))
    for s in range(count):
        _factorise(generators[s], phasors, diagonal[s], matched[s], factor, pivots[s], estimates[s])
        _search(factor, pivots[s], points, estimates[s], symbols[s])
    return symbols, estimates, pivots


@kernel
def _factorise(
    generators: ComplexArray,
    phasors: ComplexArray,
    diagonal: FloatArray,
    matched: ComplexArray,
    factor: FloatArray,
    pivots: FloatArray,
    solved: ComplexArray,
) -> None:
    """Set L and D of G = L D Lᴴ, and ``solved`` to D⁻¹L⁻¹r, in about 2Qn² products.

    Each Schur complement has generators of the same form, so G itself is never built. ``factor``
    gets the real and imaginary parts of each column of L, from the vector that holds its diagonal
    on, with zeros down to and on the diagonal.
    """
    steps, length = generators.shape
    width = factor.shape[2]
    # The rows are the real and imaginary parts of U_q and of R_q, and of r and the diagonal.
    pairs, rest = np.zeros((steps, 4, width)), np.zeros((3, width))
    inverse, row = np.zeros(width + LANES), np.empty((steps, 4))
    for j in range(length):
        inverse[j + LANES] = 1 / (j + 1)
        rest[0, j], rest[1, j], rest[2, j] = matched[j].real, matched[j].imag, diagonal[j]
        pairs[j % steps, 2, j], pairs[j % steps, 3, j] = phasors[j].real, phasors[j].imag
        for q in range(steps):
            pairs[q, 0, j], pairs[q, 1, j] = generators[q, j].real, generators[q, j].imag
    for j in range(length):
        pivots[j] = pivot = max(rest[2, j], 1.0)
        match_real, match_imag, scale = rest[0, j], rest[1, j], 1 / pivot
        solved[j] = complex(match_real, match_imag) * scale
        skew = norm = 0.0
        for q in range(steps):
            for part in range(4):
                row[q, part] = pairs[q, part, j]
            skew += row[q, 1] * row[q, 2] - row[q, 0] * row[q, 3]
            norm += row[q, 2] ** 2 + row[q, 3] ** 2
        # Σ_q U_q R_q* is real. The rounding in its imaginary part would grow tenfold at each step.
        skew /= max(norm, 1e-300)
        for q in range(steps):
            row[q, 0], row[q, 1] = row[q, 0] + skew * row[q, 3], row[q, 1] - skew * row[q, 2]
        for i in range(j - j % LANES, width, LANES):
            real = imag = pack(0.0, 0.0, 0.0, 0.0)
            for q in range(steps):
                a, b = load(pairs, (q, 0, i)), load(pairs, (q, 1, i))
                c, d = load(pairs, (q, 2, i)), load(pairs, (q, 3, i))
                real = real + ((a * row[q, 2] + b * row[q, 3]) - (c * row[q, 0] + d * row[q, 1]))
                imag = imag + ((b * row[q, 2] - a * row[q, 3]) - (d * row[q, 0] - c * row[q, 1]))
            weight = scale * load(inverse, (i - j + LANES - 1,))
            real, imag = real * weight, imag * weight
            store(factor, (j, 0, i), real)
            store(factor, (j, 1, i), imag)
            for q in range(steps):
                for part in (0, 2):
                    x, y = row[q, part], row[q, part + 1]
                    store(pairs, (q, part, i), load(pairs, (q, part, i)) - (real * x - imag * y))
                    after = load(pairs, (q, part + 1, i)) - (real * y + imag * x)
                    store(pairs, (q, part + 1, i), after)
            store(rest, (0, i), load(rest, (0, i)) - (real * match_real - imag * match_imag))
            store(rest, (1, i), load(rest, (1, i)) - (real * match_imag + imag * match_real))
            store(rest, (2, i), load(rest, (2, i)) - pivot * (real * real + imag * imag))


@kernel
def _search(
    factor: FloatArray,
    pivots: FloatArray,
    points: ComplexArray,
    estimates: ComplexArray,
    symbols: ComplexArray,
) -> None:
    """Decide from the last symbol to the first, and keep the paths that stay close to the best.

    ``estimates`` comes as ``solved`` from `_factorise`, and leaves with the best path taken out.
    """
    length, _, width = factor.shape
    # Each path's decisions and estimates, as real and imaginary parts. No two share a place.
    paths, places = np.zeros((_PATHS, 4, width)), np.arange(_PATHS)
    costs, values = np.zeros(_PATHS), np.empty(_PATHS, dtype=np.complex128)
    best, taken = np.empty(_PATHS + 1), np.empty(_PATHS, dtype=np.bool_)
    origins, choices = np.empty(_PATHS + 1, dtype=np.int64), np.empty(_PATHS + 1, dtype=np.int64)
    alive = 1
    for j in range(length - 1, -1, -1):
        kept, limit = 0, np.inf
        for number in range(alive):
            place = places[number]
            values[place] = value = estimates[j] - _fed_back(factor, j, paths, place)
            for point in range(len(points)):
                cost = costs[number] + pivots[j] * squared(value - points[point])
                cost -= squared(points[point])
                if cost > limit:
                    continue
                rank = kept
                while rank and best[rank - 1] > cost:
                    best[rank], origins[rank] = best[rank - 1], origins[rank - 1]
                    choices[rank] = choices[rank - 1]
                    rank -= 1
                best[rank], origins[rank], choices[rank] = cost, place, point
                kept = min(kept + 1, _PATHS)
                limit = min(best[0] + _REACH, best[kept - 1] if kept == _PATHS else np.inf)
        alive = 1
        while alive < kept and best[alive] <= limit:
            alive += 1
        for place in range(_PATHS):
            taken[place] = False
        for number in range(alive):  # A path's first child stays in its place.
            places[number] = -1 if taken[origins[number]] else origins[number]
            taken[origins[number]] = True
        free = 0
        for number in range(alive):
            if places[number] < 0:
                while taken[free]:
                    free += 1
                places[number], taken[free] = free, True
                for part in range(4):
                    for i in range(j - j % LANES, width, LANES):
                        store(paths, (free, part, i), load(paths, (origins[number], part, i)))
            place, decided, value = places[number], points[choices[number]], values[origins[number]]
            paths[place, 0, j], paths[place, 1, j] = decided.real, decided.imag
            paths[place, 2, j], paths[place, 3, j] = value.real, value.imag
            costs[number] = best[number] - best[0]
    for j in range(length):
        symbols[j] = complex(paths[places[0], 0, j], paths[places[0], 1, j])
        estimates[j] = complex(paths[places[0], 2, j], paths[places[0], 3, j])


@kernel
def _fed_back(factor: FloatArray, j: int, paths: FloatArray, place: int) -> complex:
    """Return Σ_i L_ij* x_i over the decisions of the path in ``place``."""
    real = imag = pack(0.0, 0.0, 0.0, 0.0)
    for i in range(j - j % LANES, factor.shape[2], LANES):
        a, b = load(factor, (j, 0, i)), load(factor, (j, 1, i))
        x, y = load(paths, (place, 0, i)), load(paths, (place, 1, i))
        real, imag = real + (a * x + b * y), imag + (a * y - b * x)
    return complex(summed(real), summed(imag))


@kernel
def beliefs(
    symbols: ComplexArray, estimates: ComplexArray, precisions: FloatArray, points: ComplexArray
) -> FloatArray:
    """Return the log posteriors of the ``points``, (S, n, len(points)), from each (S, n).

    Where later symbols overruled the point nearest to an estimate, the decision stands, but barely.
    """
    found = np.empty((*symbols.shape, len(points)))
    for s in range(len(symbols)):
        for k in range(symbols.shape[1]):
            best = -np.inf
            for i in range(len(points)):
                found[s, k, i] = -precisions[s, k] * squared(estimates[s, k] - points[i])
                best = max(best, found[s, k, i])
            for i in range(len(points)):
                if points[i] == symbols[s, k] and found[s, k, i] < best:
                    found[s, k, i] = best + 1
    return found
