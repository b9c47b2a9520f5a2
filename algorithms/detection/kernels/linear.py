"""The model that is linear in the blocks' signs once the user's symbols are estimated.

`algorithms.detection.steps.Tables` defines the symbols and holds the tables. Its ``rows`` are U
and V by block and then a and b, each as real numbers, (B+1, 4KM).
"""

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray, IntArray
from algorithms.detection.kernels.simd import LANES, load, squared, store
from algorithms.detection.kernels.state import State
from algorithms.jit import kernel


@kernel
def set_signs(
    state: State, active: IntArray, signs: FloatArray, rows: FloatArray, energy: FloatArray
) -> None:
    """Set the signs' means, and the responses and their variances that follow from them."""
    count, blocks, width = len(state.samples), len(energy), rows.shape[1]
    responses = state.responses.reshape(count, width // 2).view(np.float64)
    spread = state.spread.reshape(count, energy.shape[1])
    for row in range(len(active)):
        s = np.uint64(active[row])
        for i in range(0, width, LANES):
            store(responses, (s, i), load(rows, (blocks, i)))
        for k in range(spread.shape[1]):
            spread[s, k] = 0.0
        for b in range(blocks):
            state.signs[s, b] = signs[row, b]
            variance = 1 - signs[row, b] * signs[row, b]
            if variance > 0:
                for k in range(spread.shape[1]):
                    spread[s, k] += variance * energy[b, k]
    # Four blocks at a time stay in the cache, and two symbols at a time share their loads.
    for b in range(0, blocks, 4):
        b1, b2, b3 = min(b + 1, blocks), min(b + 2, blocks), min(b + 3, blocks)
        for row in range(0, len(active), 2):
            other = min(row + 1, len(active) - 1)
            s, t, v, w = active[row], active[other], _four(signs, row, b), _four(signs, other, b)
            for i in range(0, 0 if v == w == (0.0, 0.0, 0.0, 0.0) else width, LANES):
                r, r1 = load(rows, (b, i)), load(rows, (b1, i))
                r2, r3 = load(rows, (b2, i)), load(rows, (b3, i))
                first = load(responses, (s, i)) + v[0] * r + v[1] * r1 + v[2] * r2 + v[3] * r3
                second = load(responses, (t, i)) + w[0] * r + w[1] * r1 + w[2] * r2 + w[3] * r3
                store(responses, (s, i), first)
                store(responses, (t, i), second)


@kernel
def _four(signs: FloatArray, row: int, b: int) -> tuple[float, float, float, float]:
    """Return the signs of four blocks from b on, with zeros past the last."""
    left = signs.shape[1] - b
    return (
        signs[row, b],
        signs[row, b + 1] if left > 1 else 0.0,
        signs[row, b + 2] if left > 2 else 0.0,
        signs[row, b + 3] if left > 3 else 0.0,
    )


@kernel
def likelihood(
    state: State, active: IntArray, rows: FloatArray, grams: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return G, (·, B, B), and z, (·, B), of the signs' likelihood exp(zᵀs - sᵀGs/2).

    With A_k = x̂_k U_k + x̂_{k-1} V_k and the error e_k = y_k - x̂_k ξ_k - x̂_{k-1} ξ̃_k,
    G = Σ_k w_k Re(A_kᴴ A_k) and z = Σ_k w_k Re(A_kᴴ e_k) + G ŝ. Subcarrier k counts with
    w_k = 2 / (noise + ν_k E|ξ_k|² + ν_{k-1} E|ξ̃_k|²), where ν is the variance of x and the
    expectations are per antenna. The third result is the mean of |e|², in watts.
    """
    samples, signs, responses, spread = state.samples, state.signs, state.responses, state.spread
    symbols, variances = state.symbols, state.variances
    (_, subcarriers, antennas), count, blocks = samples.shape, len(active), signs.shape[1]
    weights, misfit = np.empty((count, 4, subcarriers)), np.empty(count)
    errors = np.empty((count, 2, subcarriers, antennas), dtype=np.complex128)
    for row in range(count):
        s, power = np.uint64(active[row]), 0.0
        for k in range(subcarriers):
            own = symbols[s, k] if k < subcarriers - 1 else 0j
            before = symbols[s, k - 1] if k else 0j
            doubt = 0.0
            for path in range(2):
                if 0 <= k - path < subcarriers - 1 and variances[s, k - path] > 0:
                    gain = 0.0
                    for m in range(antennas):
                        gain += squared(responses[s, path, k, m])
                    doubt += variances[s, k - path] * (gain / antennas + spread[s, path, k])
            weight = 2 / (state.level[s] + doubt)
            cross = own.conjugate() * before
            weights[row, 0, k] = weight * squared(own)
            weights[row, 1, k] = weight * squared(before)
            weights[row, 2, k] = weight * cross.real
            weights[row, 3, k] = weight * cross.imag
            to_stay, to_hop = weight * own.conjugate(), weight * before.conjugate()
            for m in range(antennas):
                model = own * responses[s, 0, k, m] + before * responses[s, 1, k, m]
                error = samples[s, k, m] - model
                errors[row, 0, k, m], errors[row, 1, k, m] = to_stay * error, to_hop * error
                power += squared(error)
        misfit[row] = power / (subcarriers * antennas)

    field = inner_products(errors.reshape(count, -1).view(np.float64), rows[:blocks])
    packed = inner_products(weights.reshape(count, -1), grams)
    gram = np.empty((count, blocks, blocks))
    for row in range(count):
        for i in range(blocks):
            for j in range(i + 1):
                gram[row, i, j] = gram[row, j, i] = packed[row, i * (i + 1) // 2 + j]
        for i in range(blocks):
            total = 0.0
            for j in range(blocks):
                total += gram[row, i, j] * signs[active[row], j]
            field[row, i] += total
    return gram, field, misfit


@kernel
def inner_products(left: FloatArray, right: FloatArray) -> FloatArray:
    """Return ``left @ right.T``. With so few rows, tiles of two by four are faster than BLAS."""
    out, last = np.empty((len(left), len(right))), len(right) - 1
    for r in range(0, len(right), 4):
        r1, r2, r3 = min(r + 1, last), min(r + 2, last), min(r + 3, last)
        for s in range(0, len(left), 2):
            s1 = min(s + 1, len(left) - 1)
            a = a1 = a2 = a3 = b = b1 = b2 = b3 = 0.0
            for i in range(left.shape[1]):
                x, y = left[s, i], left[s1, i]
                w, w1, w2, w3 = right[r, i], right[r1, i], right[r2, i], right[r3, i]
                a, a1, a2, a3 = a + x * w, a1 + x * w1, a2 + x * w2, a3 + x * w3
                b, b1, b2, b3 = b + y * w, b1 + y * w1, b2 + y * w2, b3 + y * w3
            out[s, r], out[s, r1], out[s, r2], out[s, r3] = a, a1, a2, a3
            out[s1, r], out[s1, r1], out[s1, r2], out[s1, r3] = b, b1, b2, b3
    return out


@kernel
def gram_terms(slopes: ComplexArray) -> FloatArray:
    """Return what `likelihood` weighs to form G's lower triangle, (B(B+1)/2, 4, K).

    The four terms multiply |x_k|², |x_{k-1}|², and the real and imaginary parts of x_k* x_{k-1}.

    Args:
        slopes: U and V, (B, 2, K, M).
    """
    blocks, _, subcarriers, antennas = slopes.shape
    # The loops vectorise along the subcarriers, with real and imaginary parts apart.
    parts = np.empty((blocks, antennas, 4, subcarriers))
    for b in range(blocks):
        for k in range(subcarriers):
            for m in range(antennas):
                stay, hop = slopes[b, 0, k, m], slopes[b, 1, k, m]
                parts[b, m, 0, k], parts[b, m, 1, k] = stay.real, stay.imag
                parts[b, m, 2, k], parts[b, m, 3, k] = hop.real, hop.imag
    terms = np.zeros((blocks * (blocks + 1) // 2, 4, subcarriers))
    for i in range(blocks):
        for j in range(i + 1):
            out = terms[i * (i + 1) // 2 + j]
            for m in range(antennas):
                p, q = parts[i, m], parts[j, m]
                for k in range(subcarriers):
                    p0, p1, p2, p3 = p[0, k], p[1, k], p[2, k], p[3, k]
                    q0, q1, q2, q3 = q[0, k], q[1, k], q[2, k], q[3, k]
                    out[0, k] += p0 * q0 + p1 * q1
                    out[1, k] += p2 * q2 + p3 * q3
                    out[2, k] += p0 * q2 + p1 * q3 + q0 * p2 + q1 * p3
                    out[3, k] += p1 * q2 - p0 * q3 + q1 * p2 - q0 * p3
    return terms
