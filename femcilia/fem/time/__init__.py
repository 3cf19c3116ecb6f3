"""M c′ + A c = f in time. Other code sees only an `Integrator`, its `Solution`, and the monitors."""
