from hypothesis import HealthCheck, settings

# Seeded and quick. No deadline: a first call may compile a kernel.
settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
