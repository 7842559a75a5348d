"""Polar Measurement Data: the acceleration and the pulse intervals of Polar's sensors."""
