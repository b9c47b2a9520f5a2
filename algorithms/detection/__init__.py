"""Joint detection of the user's symbols and the surface's bits."""

from algorithms.detection.bmp import Bmp
from algorithms.detection.result import Detection, Detector

DETECTORS = {"bmp": Bmp}

__all__ = ["DETECTORS", "Bmp", "Detection", "Detector"]
