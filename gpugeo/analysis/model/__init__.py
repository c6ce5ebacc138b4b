"""The fit of an orbit, a clock, an attitude and a scan model to known positions."""
