"""Drivers of one axis of a positioner. Goals and readings are the controller's."""
