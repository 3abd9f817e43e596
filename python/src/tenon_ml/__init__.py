"""Packs trained models into the .flm files that Tenon serves."""

import os

# ONNX Runtime reads this when it is imported, which the modules below do.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

from tenon_ml._dump import dump
from tenon_ml._errors import PackError
from tenon_ml._flama import convert

__all__ = ["PackError", "convert", "dump"]
