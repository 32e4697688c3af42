import gc
import signal


def pytest_configure():
    # A shell that starts the tests in the background makes them ignore Ctrl-C, which some of them send.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish():
    # Otherwise every full collection of garbage walks all the modules and tests again.
    gc.collect()
    gc.freeze()
