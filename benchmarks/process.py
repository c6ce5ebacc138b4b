"""Running the command as a process."""

# Prints the peak of the process's own address space; getrusage would count its parent's too.
WITH_PEAK = """
import atexit, re, runpy
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
runpy.run_module("gpugeo", run_name="__main__")
"""
