from tests.console.conftest import cheap_passwords, clock, visitor  # noqa: F401
