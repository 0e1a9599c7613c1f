import tracemalloc


def peak_memory(function, *arguments):
    """The most bytes that Python and NumPy held for the call at one time."""
    tracemalloc.start()
    try:
        function(*arguments)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
