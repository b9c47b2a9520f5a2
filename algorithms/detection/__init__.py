"""Joint detection of the user's symbols and the surface's bits."""

from algorithms.detection.api import DETECTORS, detect, detect_known_ris, detect_known_user
from algorithms.detection.bmp import Bmp, BmpGamp
from algorithms.detection.result import Detection, Detector

__all__ = [
    "DETECTORS",
    "Bmp",
    "BmpGamp",
    "Detection",
    "Detector",
    "detect",
    "detect_known_ris",
    "detect_known_user",
]
