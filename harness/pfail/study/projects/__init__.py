"""An ordinary project's packages and tests, found from its root with no set-up. Nothing is imported."""
