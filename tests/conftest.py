import pytest
from hypothesis import HealthCheck, settings

from fastkappa_kernels import selection
from tests.emulator.device import emulated

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    if item.get_closest_marker("gpu") and selection.problem_of("cupy"):
        pytest.skip("needs CuPy and a CUDA device")


@pytest.fixture(
    params=["numpy", "numba", "emulated-cuda", pytest.param("cupy", marks=pytest.mark.gpu)]
)
def backend(request):
    """Every back end; the CUDA one both on the CPU and, where there is one, on a device."""
    if request.param == "emulated-cuda":
        with emulated():
            yield "cupy"
    else:
        yield request.param
