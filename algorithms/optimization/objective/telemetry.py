"""How well a receiver can tell the blocks' bits apart."""

import numpy as np

from algorithms.arrays import ComplexArray


def separation(swing: ComplexArray) -> tuple[float, ComplexArray]:
    """Return ½ ln det(I + G) and its gradient by the conjugate of ``swing``, (..., B).

    ``swing`` is what each block's sign adds to the samples, in units of the noise, and
    G = 2 Re(swingᴴ swing) is the mean Gram matrix that the detector meets. The determinant falls
    when any combination of blocks nearly cancels, so it guards groups as well as pairs.
    """
    columns = swing.reshape(-1, swing.shape[-1])
    information = np.eye(columns.shape[1]) + 2 * (columns.conj().T @ columns).real
    value = float(np.linalg.slogdet(information).logabsdet) / 2
    return value, (columns @ np.linalg.inv(information)).reshape(swing.shape)
