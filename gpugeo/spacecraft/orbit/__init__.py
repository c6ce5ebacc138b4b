"""Where the spacecraft is: sources of its orbit, and the screens that find their faults."""
