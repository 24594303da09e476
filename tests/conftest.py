from support.fixtures import ttobench  # noqa: F401
