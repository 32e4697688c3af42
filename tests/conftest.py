import signal


def pytest_configure():
    # A shell that starts the tests in the background makes them ignore Ctrl-C, which some of them send.
    signal.signal(signal.SIGINT, signal.default_int_handler)
